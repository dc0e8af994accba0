// Plain tools depend on stored bytes that Holdfast's own reading can do without. These checks cover them.
import type { FlatFile } from "../backup/content-writer.ts";
import { mapLimited, mapOrdered, throwIfCancelled } from "../concurrency.ts";
import { damaged } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { type ByteString, ROOT_PATH } from "../names.ts";
import { damageOf } from "../read/windows.ts";
import type { Part } from "./documents.ts";
import { readEntries } from "./entries.ts";
import { storedSize } from "./frames.ts";
import type { LoadedFolder } from "./load.ts";
import { checkSize, INDEX_NAME, type ReadStore } from "./objects.ts";
import { rawKey } from "./raw-reader.ts";

interface Context {
  store: ReadStore;
  codec: Codec;
  signal: AbortSignal | undefined;
}

type Problem = { path: ByteString; message: string };

/** The tar headers, by way of each part's hash. */
export async function* checkParts(folder: LoadedFolder, context: Context): AsyncGenerator<Problem> {
  const check = (part: Part): Promise<string | undefined> => checkPart(part, context).catch(damageOf);
  for await (const message of mapOrdered(folder.index.parts, 2, check))
    if (message) yield { path: ROOT_PATH, message };
}

async function checkPart(
  { name, sha256, frames }: Part,
  { store, codec, signal }: Context,
): Promise<undefined> {
  throwIfCancelled(signal);
  const bytes = await store.get(name, { offset: 0, length: storedSize(frames) + 1 });
  if (!bytes) throw damaged(`${name} is missing from the copy's folder.`);
  if ((await codec.sha256(bytes)) !== sha256)
    throw damaged(`${name} is damaged: it does not match the hash in ${INDEX_NAME}.`);
}

/** Each file's size, and the content that several files share, of which reading takes any one. */
export async function* checkFiles(folder: LoadedFolder, context: Context): AsyncGenerator<Problem> {
  for await (const entries of readEntries(context.store, context.codec, folder.index)) {
    const problems = await mapLimited(entries, 6, async ({ path, entry, location }) => {
      if (entry.kind !== "file") return [];
      const size = entry.size + (location.padding ?? 0);
      const message = await checkFile(folder, context, rawKey(path, location), entry, size).catch(damageOf);
      return message ? [{ path, message }] : [];
    });
    yield* problems.flat();
  }
}

async function checkFile(
  { table }: LoadedFolder,
  { store, codec, signal }: Context,
  key: string,
  file: FlatFile,
  storedSize: number,
): Promise<undefined> {
  throwIfCancelled(signal);
  await checkSize(store, key, storedSize);
  let offset = 0;
  for (const { id, size } of file.chunks) {
    offset += size;
    if (table.count(id) === 1) continue;
    throwIfCancelled(signal);
    const bytes = await store.get(key, { offset: offset - size, length: size });
    if (!bytes || (await codec.chunkId(bytes)) !== id)
      throw damaged(`${key} is damaged: its content does not match the chunk ${id}.`);
  }
}
