import { throwIfCancelled } from "../concurrency.ts";
import { HoldfastError, hasCode } from "../errors.ts";
import type { ChunkRef } from "../format/content.ts";
import type { DirEntry, Entry, TreeEntry } from "../format/entry.ts";
import { PathPatterns } from "../ignore/patterns.ts";
import { Unseen } from "../ignore/unseen.ts";
import { type ByteString, fromText, isUtf8, joinPath, ROOT_PATH, splitPath, toText } from "../names.ts";
import { checkDepth, foldersAfter, type SnapshotReader } from "../read/snapshot-reader.ts";
import { damageOf } from "../read/windows.ts";
import type { Destination, ExistingEntry } from "./destination.ts";
import { planRemoval, type Spared } from "./plan-removal.ts";
import type { RestoreStep } from "./steps.ts";

/** 1 never removes anything; 2 also lets a file and a folder replace each other; 3 also deletes what the snapshot lacks. */
export type TreeLevel = 1 | 2 | 3;

export interface PlanOptions {
  reader: SnapshotReader;
  destination: Destination;
  /** The folder of the snapshot whose contents go into the destination. */
  from?: ByteString;
  /** Gitignore patterns, relative to the destination. With any, only what they match is touched. */
  includes?: readonly string[];
  treeLevel?: TreeLevel;
  /** Changes each entry before it is placed, or drops it. What the destination has under a dropped name stays. */
  adapt?: (entry: Entry) => Entry | undefined;
  signal?: AbortSignal;
}

interface Folder {
  path: ByteString;
  entry: DirEntry;
  /** Whether the destination has it as a folder already. */
  exists: boolean;
  ignored: Unseen;
  /** Steps that open it and the folders above it, held back until something inside is included. */
  opening: RestoreStep[][];
  siblings: () => DirEntry[];
}

/**
 * What a restore would do, in the order in which to do it; a folder's step comes before its
 * contents'. It changes nothing, so it is also the preview.
 */
export async function* planRestore(options: PlanOptions): AsyncGenerator<RestoreStep[]> {
  yield* new Planner(options).plan();
}

class Planner {
  readonly #options: PlanOptions;
  readonly #from: ByteString;
  readonly #included: PathPatterns | undefined;
  #sawLinks = true;

  constructor(options: PlanOptions) {
    this.#options = options;
    this.#from = splitPath(options.from ?? ROOT_PATH).join("/") as ByteString;
    this.#included = options.includes?.length ? PathPatterns.of(options.includes.map(fromText)) : undefined;
  }

  async *plan(): AsyncGenerator<RestoreStep[]> {
    const { reader, includes } = this.#options;
    let entry = await reader.root();
    this.#sawLinks = entry.mode !== undefined;
    let path = ROOT_PATH;
    let ignored = Unseen.atRoot(entry.extra);
    for (const name of splitPath(this.#from)) {
      const child = await reader.child(entry, name);
      path = joinPath(path, name);
      if (child?.kind !== "dir")
        throw new HoldfastError("not_found", `The snapshot has no folder ${JSON.stringify(toText(path))}.`);
      entry = child;
      ignored = ignored.enter(path, entry.extra);
    }
    const opening: RestoreStep[] = [
      { action: "keep", path: ROOT_PATH, entry: this.#options.adapt?.(entry) ?? entry },
    ];
    yield* this.#folder(
      { path: ROOT_PATH, entry, exists: true, ignored, opening: [opening], siblings: () => [] },
      0,
    );
    if (opening.length > 0) {
      throw new HoldfastError(
        "not_found",
        `Nothing in the snapshot matches ${includes?.map((pattern) => JSON.stringify(pattern)).join(" or ")}.`,
      );
    }
  }

  async *#folder(folder: Folder, depth: number): AsyncGenerator<RestoreStep[]> {
    const { reader, destination, signal, treeLevel = 1 } = this.#options;
    const included = this.#included?.enter(folder.path);
    if (!included || (folder.path !== ROOT_PATH && included.matches(folder.path, true))) yield open(folder);
    try {
      checkDepth(depth);
      const listing = folder.exists ? await destination.list(folder.path) : [];
      const existing = new Map(listing.map((entry) => [entry.name, entry]));
      for await (const stored of reader.pages(folder.entry, { siblings: folder.siblings })) {
        throwIfCancelled(signal);
        const page = this.#adapted(stored);
        const wanted = (entry: TreeEntry): boolean =>
          !included || included.matches(joinPath(folder.path, entry.name), entry.kind === "dir");
        const same = await this.#sameFiles(folder.path, page.filter(wanted), existing);
        let steps: RestoreStep[] = [];
        for (const [index, entry] of page.entries()) {
          const found = existing.get(entry.name);
          existing.delete(entry.name);
          if (entry.kind === "unreadable" || (entry.kind !== "dir" && !wanted(entry))) continue;
          const path = joinPath(folder.path, entry.name);
          const placing = await this.#place(path, entry, found, same.has(entry));
          if (entry.kind !== "dir" || (placing.at(-1)?.action === "skip" && wanted(entry))) {
            steps.push(...open(folder));
            for (const step of placing) steps.push(step);
            continue;
          }
          yield steps;
          steps = [];
          const ignored = folder.ignored.enter(this.#inSnapshot(path), entry.extra);
          const opening = [...folder.opening.filter((held) => held.length > 0), placing];
          yield* this.#folder(
            {
              path,
              entry,
              exists: found?.kind === "dir",
              ignored,
              opening,
              siblings: () => foldersAfter(page, index),
            },
            depth + 1,
          );
        }
        yield steps;
      }
      if (treeLevel < 3) return;
      const spared: Spared = (path, { kind }) =>
        kind === "special" ||
        // A browser sees neither links nor names that are not UTF-8.
        (!this.#sawLinks && (kind === "symlink" || !isUtf8(path))) ||
        folder.ignored.matches(this.#inSnapshot(path), kind === "dir") ||
        (included !== undefined && !included.matches(path, kind === "dir"));
      for (const extra of existing.values()) {
        const removal = await planRemoval(
          destination,
          joinPath(folder.path, extra.name),
          extra,
          spared,
          "delete",
        );
        if (removal.steps.length > 0) yield [...open(folder), ...removal.steps];
      }
    } catch (error) {
      const isRefusal = hasCode(error, "entry_refused");
      yield [
        ...open(folder),
        {
          action: isRefusal ? "skip" : "damaged",
          path: folder.path,
          message: isRefusal ? error.message : damageOf(error),
        },
      ];
    }
  }

  #adapted(page: TreeEntry[]): TreeEntry[] {
    const { adapt } = this.#options;
    return adapt
      ? page.map(
          (entry) =>
            (entry.kind !== "unreadable" && adapt(entry)) || { kind: "unreadable", name: entry.name },
        )
      : page;
  }

  async #place(
    path: ByteString,
    entry: Entry,
    found: ExistingEntry | undefined,
    isSame: boolean,
  ): Promise<RestoreStep[]> {
    if (!found) return [{ action: "add", path, entry }];
    if (found.kind !== "special" && (found.kind === "dir") === (entry.kind === "dir")) {
      const isKept =
        entry.kind === "dir" || isSame || (entry.kind === "symlink" && entry.target === found.target);
      return [{ action: isKept ? "keep" : "replace", path, entry }];
    }
    if ((this.#options.treeLevel ?? 1) === 1) {
      return [
        {
          action: "skip",
          path,
          message: `the destination has ${NOUNS[found.kind]} where the snapshot has ${NOUNS[entry.kind]}`,
        },
      ];
    }
    const removal = await planRemoval(this.#options.destination, path, found, () => false, "clear");
    if (!removal.isGone) return [{ action: "skip", path, message: "the folder in its place cannot be read" }];
    return [...removal.steps, { action: "add", path, entry }];
  }

  async #sameFiles(
    folder: ByteString,
    entries: TreeEntry[],
    existing: Map<ByteString, ExistingEntry>,
  ): Promise<Set<TreeEntry>> {
    const candidates: { entry: TreeEntry; path: ByteString; chunks: ChunkRef[] }[] = [];
    for (const entry of entries) {
      const found = existing.get(entry.name);
      if (entry.kind !== "file" || found?.kind !== "file" || found.size !== entry.size) continue;
      try {
        candidates.push({
          entry,
          path: joinPath(folder, entry.name),
          chunks: await this.#options.reader.allChunks(entry.content),
        });
      } catch (error) {
        // Reported when the file is written.
        damageOf(error);
      }
    }
    if (candidates.length === 0) return new Set();
    const verdicts = await this.#options.destination.compare(
      candidates.map(({ path, chunks }) => ({ path, chunks })),
    );
    return new Set(candidates.filter((_, index) => verdicts[index]).map(({ entry }) => entry));
  }

  #inSnapshot(path: ByteString): ByteString {
    return joinPath(this.#from, path);
  }
}

const NOUNS = { file: "a file", dir: "a folder", symlink: "a link", special: "a device, pipe or socket" };

/** Takes the steps that were held back for this folder, so that they are given once. */
function open(folder: Folder): RestoreStep[] {
  return folder.opening.splice(0).flatMap((held) => held.splice(0));
}
