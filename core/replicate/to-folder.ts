import type { RunProgress, RunSummary } from "../api/schemas/runs.ts";
import type { FlatEntry } from "../backup/content-writer.ts";
import { throwIfCancelled } from "../concurrency.ts";
import { damaged, HoldfastError } from "../errors.ts";
import { readCompleted } from "../folder/documents.ts";
import { FlatTrees } from "../folder/flat-trees.ts";
import type { FolderFormat } from "../folder/layout.ts";
import { unlessNew } from "../folder/objects.ts";
import { linkKey } from "../folder/payload.ts";
import { type FolderOptions, FolderWriter } from "../folder/writer.ts";
import { type ByteString, toText } from "../names.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { streamWindows } from "../read/stream-file.ts";
import { walkAll } from "../read/walk-all.ts";
import type { Wanted } from "../read/windows.ts";

export interface CopyToFolderOptions extends FolderOptions {
  endedAt: number;
  summary: RunSummary;
  onProgress?: (progress: RunProgress) => void;
}

type Item = { path: ByteString; entry: FlatEntry };

/** Writes a snapshot as a folder copy, unless that is done already. Any damage fails it. */
export async function copyToFolder(
  reader: SnapshotReader,
  options: CopyToFolderOptions,
): Promise<{ root: string; stored_bytes: number }> {
  const { store, format, identity, codec, summary, signal } = options;
  const root = reader.rootId;
  const done = options.overwrites ? undefined : await readCompleted(store, codec).catch(unlessNew);
  if (
    done?.manifest.root === root &&
    done.manifest.run_id === identity.run_id &&
    done.manifest.format === format
  )
    return { root, stored_bytes: done.storedBytes };

  const progress: RunProgress = {
    total_files: summary.source_files,
    total_bytes: summary.source_bytes,
    scan_complete: true,
    done_files: 0,
    done_bytes: 0,
    transfer_bytes: 0,
  };
  const folder = new FolderWriter(options, (bytes) => {
    progress.transfer_bytes += bytes;
  });
  const trees = new FlatTrees(codec);
  const stored_bytes = await folder.run(async () => {
    for await (const { pieces, data } of streamWindows(reader, itemsOf(reader, format))) {
      throwIfCancelled(signal);
      for (const { item, failure, offset, start, length, isLast } of pieces) {
        const { path, entry } = item;
        if (failure) throw damaged(`Cannot copy ${JSON.stringify(toText(path))}. ${failure}`);
        if (entry.kind === "file") {
          if (offset === 0 && !isLast) await folder.beginFile(path, entry.size);
          await folder.write(data.subarray(start, start + length));
          progress.done_bytes += isLast ? entry.size - offset : length;
          if (isLast) progress.done_files++;
        }
        if (!isLast) continue;
        await folder.addEntry(path, entry);
        await trees.add(path, entry);
      }
      codec.free?.([data]);
      options.onProgress?.({ ...progress });
    }
    if ((await trees.finish()) !== root) {
      throw new HoldfastError(
        "unsupported_format",
        `Another program laid out this snapshot's trees, and ${format} cannot keep them. Copy it as chunked_v1.`,
      );
    }
    return { root, summary, ended_at: options.endedAt };
  });
  options.onProgress?.({ ...progress });
  return { root, stored_bytes };
}

async function* itemsOf(reader: SnapshotReader, format: FolderFormat): AsyncGenerator<Wanted<Item>[]> {
  const links = new Set<string | undefined>();
  for await (const placed of walkAll(reader)) {
    const wanted: Wanted<Item>[] = [];
    for (const { path, entry } of placed) {
      if (entry.kind !== "file") {
        wanted.push({ item: { path, entry } });
        continue;
      }
      const item = { path, entry: { ...entry, chunks: await reader.allChunks(entry.content) } };
      const key = linkKey(item.entry);
      wanted.push(links.has(key) ? { item } : { item, content: entry.content, size: entry.size });
      // Only tar can name an earlier file in place of the content.
      if (key !== undefined && format === "archive_v1") links.add(key);
    }
    yield wanted;
  }
}
