// The sender's side: a numbered list of what a receiver lacks, kept in parts, and ranges of it.
import { concatBytes } from "../bytes.ts";
import { damaged } from "../errors.ts";
import type { ByteString } from "../names.ts";
import type { Lack } from "../package/lack.ts";
import { type Piece, readInWindows } from "../package/pieces.ts";
import { pairSnapshots } from "../patch/snapshot-index.ts";
import type { Digests } from "../patch/text.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";

export const PIECES_PER_PART = 1024;

export interface ListPart {
  /** Meta objects are not stored, so a walk makes them again. It need only begin after this path. */
  behind: ByteString | null;
  pieces: Piece[];
}

/** At least one, and all but the last are full. */
export async function* listParts(lack: Lack): AsyncGenerator<ListPart> {
  let part: ListPart = { behind: null, pieces: [] };
  for await (const entries of lack.metaEntries()) {
    for (const { path, meta, metaObject } of entries) {
      if (part.pieces.push({ kind: "meta", id: meta, size: metaObject.length }) < PIECES_PER_PART) continue;
      yield part;
      part = { behind: path, pieces: [] };
    }
  }
  for (const chunk of lack.pieces("data")) {
    if (part.pieces.push({ kind: "data", ...chunk }) < PIECES_PER_PART) continue;
    yield part;
    part = { behind: null, pieces: [] };
  }
  yield part;
}

/** The bytes of a range of the list, end to end. */
export async function* readPieces(
  reader: SnapshotReader,
  { behind, pieces }: ListPart,
  digests: Digests,
): AsyncGenerator<Uint8Array> {
  let next = 0;
  const isMetaNext = (): boolean => pieces[next]?.kind === "meta";
  for await (const pairs of isMetaNext()
    ? pairSnapshots(undefined, reader, digests, behind ?? undefined)
    : []) {
    const found: Uint8Array[] = [];
    for (const [, entry] of pairs) {
      if (!entry || !isMetaNext() || entry.meta !== pieces[next]?.id) continue;
      found.push(entry.metaObject);
      next++;
    }
    yield concatBytes(found);
    if (!isMetaNext()) break;
  }
  if (isMetaNext()) throw damaged(`The snapshot has no meta/${pieces[next]?.id}.`);
  for await (const chunks of readInWindows(reader, pieces.slice(next)))
    yield concatBytes(chunks.map(({ bytes }) => bytes));
}
