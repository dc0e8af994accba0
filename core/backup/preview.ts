import type { TreeEntry } from "../format/entry.ts";
import { PathPatterns } from "../ignore/patterns.ts";
import { type ByteString, baseName, fromText, isUtf8, joinPath, ROOT_PATH } from "../names.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { type ScannedFile, type ScanOptions, scanSource } from "./scan.ts";
import { hasSameSizeAndTime, SnapshotFolders } from "./snapshot-baseline.ts";

const MAX_EXAMPLES = 500;

/** Counts everything, and names the first few. */
export class PathTally {
  count = 0;
  bytes = 0;
  readonly examples: { path: ByteString; size: number }[] = [];
  readonly #maxExamples: number;

  constructor(maxExamples = MAX_EXAMPLES) {
    this.#maxExamples = maxExamples;
  }

  add(path: ByteString, size: number): void {
    this.count++;
    this.bytes += size;
    if (this.examples.length < this.#maxExamples) this.examples.push({ path, size });
  }
}

/** As it arrives from another thread. */
export type Paths = Omit<PathTally, "add">;

/** `hidden` are in the snapshot and may still exist, since the source cannot show their like. */
type ChangeKind = "added" | "changed" | "removed" | "hidden" | "unreadable";

export interface BackupPreview {
  files: number;
  bytes: number;
  toRead: { files: number; bytes: number };
  excluded: number;
  changes: Record<ChangeKind, Paths>;
}

export interface PreviewOptions extends ScanOptions {
  /** The snapshot to compare with. */
  previous: SnapshotReader | undefined;
  /** Sees the counts as they grow. */
  onAdvance?: (preview: BackupPreview) => void;
}

/** How the source's files differ from a snapshot's, by size and time. It reads no content. */
export async function previewBackup(options: PreviewOptions): Promise<BackupPreview> {
  const { previous, source } = options;
  const changes = {
    added: new PathTally(),
    changed: new PathTally(),
    removed: new PathTally(),
    hidden: new PathTally(),
    unreadable: new PathTally(),
  };
  const preview: BackupPreview = { files: 0, bytes: 0, toRead: { files: 0, bytes: 0 }, excluded: 0, changes };
  const folders = previous && new SnapshotFolders(previous);
  const unseen = source.blindSpot && PathPatterns.of(source.blindSpot.patterns.map(fromText));
  /** For each open folder, the snapshot's entries that the source has not matched yet. */
  const open: Map<ByteString, TreeEntry>[] = [];

  const take = (path: ByteString, kind?: TreeEntry["kind"]): TreeEntry | undefined => {
    const entry = open.at(-1)?.get(baseName(path));
    if (kind !== undefined && entry?.kind !== kind) return undefined;
    open.at(-1)?.delete(baseName(path));
    return entry;
  };
  const countFile = ({ path, file, known }: ScannedFile): void => {
    preview.files++;
    preview.bytes += file.size;
    if (!known && file.size > 0) {
      preview.toRead.files++;
      preview.toRead.bytes += file.size;
    }
    const entry = take(path, "file");
    if (entry?.kind !== "file") changes.added.add(path, file.size);
    else if (!hasSameSizeAndTime(entry, file)) changes.changed.add(path, file.size);
  };
  const countMissing = (path: ByteString, entry: TreeEntry): void => {
    if (entry.kind !== "file" && entry.kind !== "symlink") return;
    const isHidden = unseen && (entry.kind === "symlink" || !isUtf8(path) || unseen.matches(path, false));
    changes[isHidden ? "hidden" : "removed"].add(path, entry.kind === "file" ? entry.size : 0);
  };
  const leave = async (folder: ByteString): Promise<void> => {
    for (const entry of open.pop()?.values() ?? []) {
      const path = joinPath(folder, entry.name);
      countMissing(path, entry);
      if (entry.kind !== "dir" || !previous) continue;
      for await (const placed of previous.walk(entry, path)) {
        for (const inner of placed) countMissing(inner.path, inner.entry);
      }
    }
  };

  for await (const items of scanSource(options)) {
    for (const item of items) {
      if (item.type === "file") {
        countFile(item);
      } else if (item.type === "enter") {
        if (item.path !== ROOT_PATH) take(item.path, "dir");
        for (const { entries } of Object.values(item.excluded)) preview.excluded += entries;
        open.push(new Map(await folders?.entries(item.path)));
      } else if (item.type === "leave") {
        await leave(item.path);
      } else if (item.type === "symlink") {
        take(item.path, "symlink");
      } else if (item.type === "problem" && item.problem.kind === "unreadable") {
        take(item.path);
        changes.unreadable.add(item.path, 0);
      }
    }
    options.onAdvance?.(preview);
  }
  return preview;
}
