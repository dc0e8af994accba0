import { throwIfCancelled } from "../../core/concurrency.ts";
import { hasCode, messageOf } from "../../core/errors.ts";
import type { Metadata } from "../../core/format/entry.ts";
import { readTar } from "../../core/tar/reader.ts";
import { volumeFailure } from "./failure.ts";
import { gunzip, isGzipError } from "./gzip.ts";
import type { ScratchFile } from "./scratch-file.ts";
import { type Extent, StagedTree } from "./staged-tree.ts";

/** Reads a whole tar.gz. The files' data goes to `staging`, one after another. */
export async function unpack(
  archive: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  staging: Pick<ScratchFile, "append">,
  signal: AbortSignal | undefined,
): Promise<StagedTree> {
  const tree = new StagedTree();
  try {
    for await (const { entry, content } of readTar(gunzip(archive))) {
      throwIfCancelled(signal);
      const metadata = ownMetadata(entry);
      if (entry.kind === "file") {
        const extents: Extent[] = [];
        tree.add(entry.path, { ...metadata, kind: "file", size: entry.size, extents });
        for await (const { offset, data } of content) {
          throwIfCancelled(signal);
          const position = staging.append(data);
          const last = extents.at(-1);
          if (last && last.offset + last.length === offset) last.length += data.length;
          else extents.push({ offset, length: data.length, position });
        }
      } else if (entry.kind === "hardlink") tree.addHardLink(entry.path, entry.target);
      else if (entry.kind === "dir") tree.add(entry.path, { ...metadata, kind: "dir", children: new Map() });
      else if (entry.kind === "symlink")
        tree.add(entry.path, { ...metadata, kind: "symlink", target: entry.target });
      else tree.add(entry.path, { kind: "special" });
    }
  } catch (error) {
    if (isGzipError(error))
      throw volumeFailure("TAR_EXTRACT_FAILED", `The archive is not valid gzip: ${messageOf(error)}.`);
    throw hasCode(error, "data_damaged") ? volumeFailure("TAR_EXTRACT_FAILED", error.message) : error;
  }
  return tree;
}

/** Everything comes to belong to the running user. Without its owner, a file also loses setuid and setgid. */
function ownMetadata({ mode, mtime, owner }: Metadata): Metadata {
  const isOwn = owner?.uid === process.geteuid?.() && owner?.gid === process.getegid?.();
  return { mode, mtime, owner: isOwn ? owner : undefined };
}
