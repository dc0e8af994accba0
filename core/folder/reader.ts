import { damaged, hasCode } from "../errors.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import type { ChunkFailures, ChunkSource } from "../read/chunk-source.ts";
import { damageOf } from "../read/windows.ts";
import { checkFiles, checkParts } from "./check-rest.ts";
import { type FolderSourceOptions, type LoadedFolder, loadFolder } from "./load.ts";
import { findMissingChunks, readChunks } from "./read-chunks.ts";

/** Reads an `archive_v1` or `raw_tree_v1` copy. It touches the store only when it is first asked. */
export function folderChunkSource(options: FolderSourceOptions): ChunkSource {
  const { store, codec } = options;
  let loading: Promise<LoadedFolder> | undefined;
  const load = (): Promise<LoadedFolder> => {
    loading ??= loadFolder(options).catch((error: unknown) => {
      // A store that failed may answer the next time.
      if (!hasCode(error, "data_damaged", "unsupported_format", "copy_too_large")) loading = undefined;
      throw error;
    });
    return loading;
  };
  return {
    async readTree(id) {
      const tree = (await load()).trees.get(id);
      if (!tree) throw damaged(`The tree ${id} is not in this copy.`);
      return tree;
    },
    async readData(chunks) {
      const folder = await load().catch(damageOf);
      if (typeof folder !== "string") return readChunks(folder, codec, chunks);
      return { data: new Uint8Array(totalSize(chunks)), failures: allFail(chunks, folder) };
    },
    async findMissing(chunks) {
      const folder = await load().catch(damageOf);
      return typeof folder === "string" ? allFail(chunks, folder) : findMissingChunks(folder, store, chunks);
    },
    async *restChecks(signal) {
      const folder = await load();
      yield* (folder.format === "archive_v1" ? checkParts : checkFiles)(folder, { store, codec, signal });
    },
  };
}

function allFail(chunks: readonly ChunkRef[], cause: string): ChunkFailures {
  return new Map(chunks.map(({ id }) => [id, cause]));
}
