// Plain tools depend on stored bytes that Holdfast's own reading can do without. These checks cover them.
import type { FlatFile } from "../backup/content-writer.ts";
import { throwIfCancelled } from "../concurrency.ts";
import { damaged } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { ROOT_PATH } from "../names.ts";
import type { RestCheck } from "../read/chunk-source.ts";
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

/** The tar headers, by way of each part's hash. */
export async function* checkParts(folder: LoadedFolder, context: Context): AsyncGenerator<RestCheck> {
  for (const part of folder.index.parts)
    yield { path: ROOT_PATH, bytes: storedSize(part.frames), run: () => checkPart(part, context) };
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
export async function* checkFiles(folder: LoadedFolder, context: Context): AsyncGenerator<RestCheck> {
  for await (const entries of readEntries(context.store, context.codec, folder.index)) {
    for (const { path, entry, location } of entries) {
      if (entry.kind !== "file") continue;
      const size = entry.size + (location.padding ?? 0);
      yield { path, bytes: size, run: () => checkFile(folder, context, rawKey(path, location), entry, size) };
    }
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
