import { lstatSync, readdirSync, rmdirSync, type Stats, unlinkSync } from "node:fs";
import { throwIfCancelled } from "../../core/concurrency.ts";
import { type ByteString, joinPath, ROOT_PATH } from "../../core/names.ts";
import { unlockFolder } from "../disk/folders.ts";
import { Pacer } from "../disk/pacer.ts";
import { diskPath } from "../disk/paths.ts";
import { diskFailure, shownPath, volumeFailure } from "./failure.ts";
import { isClosedLostAndFound } from "./lost-and-found.ts";
import type { Staged, StagedFolder } from "./staged-tree.ts";

/**
 * Deletes what the archive lacks, following no link. What is left has the kind that the archive gives
 * it, and no file is larger than its replacement, so writing never needs more room than the result.
 */
export async function prune(
  root: ByteString,
  tree: StagedFolder,
  signal: AbortSignal | undefined,
): Promise<void> {
  const pacer = new Pacer();

  async function visit(
    path: ByteString,
    wanted: Staged | undefined,
    parent: Stats | undefined,
  ): Promise<void> {
    await pacer.pause();
    throwIfCancelled(signal);
    const location = diskPath(root, path);
    try {
      if (isClosedLostAndFound(root, path)) return;
      const stats = lstatSync(location);
      if (!stats.isDirectory()) {
        if (!(wanted?.kind === "file" && stats.isFile() && stats.size <= wanted.size)) unlinkSync(location);
        return;
      }
      const isMounted = stats.dev !== parent?.dev;
      if (isMounted && wanted?.kind !== "dir")
        throw volumeFailure(
          "UNKNOWN",
          `Another file system is mounted at ${shownPath(path)}, which the archive lacks.`,
        );
      // Another user's folder is made anew, so that it belongs to this one.
      const stays = wanted?.kind === "dir" && (isMounted || stats.uid === (process.geteuid?.() ?? stats.uid));
      unlockFolder(location);
      for (const name of readdirSync(location, "latin1") as ByteString[])
        await visit(joinPath(path, name), stays ? wanted.children.get(name) : undefined, stats);
      if (!stays) rmdirSync(location);
    } catch (error) {
      throw diskFailure(`remove ${shownPath(path)} from the volume`, error);
    }
  }

  await visit(ROOT_PATH, tree, undefined);
}
