import type { DirEntry, TreeEntry } from "../format/entry.ts";
import { type ByteString, joinPath, ROOT_PATH } from "../names.ts";
import {
  checkDepth,
  foldersAfter,
  nameToward,
  type PlacedEntry,
  type SnapshotReader,
} from "./snapshot-reader.ts";
import { damageOf } from "./windows.ts";

type Walk = AsyncGenerator<PlacedEntry<TreeEntry>[]>;

/**
 * All that a snapshot's trees hold, in walk order, with the root and the unreadable entries. With
 * `onDamage` it goes on past a folder that cannot be read; without, that is an error. With `from`,
 * it begins near that path, and gives the folders that lead there.
 */
export async function* walkAll(
  reader: SnapshotReader,
  onDamage?: (folder: ByteString, message: string) => void,
  from?: ByteString,
): Walk {
  const fail = (path: ByteString, error: unknown): undefined => {
    if (!onDamage) throw error;
    onDamage(path, damageOf(error));
  };
  async function* below(folder: DirEntry, path: ByteString, siblings: () => DirEntry[], depth: number): Walk {
    try {
      checkDepth(depth);
      for await (const page of reader.pages(folder, { siblings, from: nameToward(path, from) })) {
        let placed: PlacedEntry<TreeEntry>[] = [];
        for (const [index, entry] of page.entries()) {
          const entryPath = joinPath(path, entry.name);
          placed.push({ path: entryPath, entry });
          if (entry.kind !== "dir") continue;
          yield placed;
          placed = [];
          yield* below(entry, entryPath, () => foldersAfter(page, index), depth + 1);
        }
        yield placed;
      }
    } catch (error) {
      fail(path, error);
    }
  }
  const root = await reader.root().catch((error: unknown) => fail(ROOT_PATH, error));
  if (!root) return;
  yield [{ path: ROOT_PATH, entry: root }];
  yield* below(root, ROOT_PATH, () => [], 0);
}
