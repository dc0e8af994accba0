import type { ImportChange, MergeCounts } from "../api/schemas/packages.ts";
import type { FlatEntry } from "../backup/content-writer.ts";
import { equalBytes } from "../bytes.ts";
import { throwIfCancelled } from "../concurrency.ts";
import { FlatTrees } from "../folder/flat-trees.ts";
import type { Codec } from "../format/codec.ts";
import { contentKey } from "../format/content.ts";
import { Unseen } from "../ignore/unseen.ts";
import { type ByteString, baseName, joinPath, ROOT_PATH, splitPath, toBase64Url, toText } from "../names.ts";
import { compareEntries } from "../patch/lines.ts";
import { encodeMeta } from "../patch/meta.ts";
import { flatten } from "../patch/snapshot-index.ts";
import { pairSorted } from "../patch/streams.ts";
import { HeldTrees } from "../read/held-trees.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { walkAll } from "../read/walk-all.ts";
import type { TreeLevel } from "../restore/plan.ts";
import { routeData } from "./assemble.ts";
import { PieceTable } from "./piece-table.ts";
import { placeUnder } from "./subfolder.ts";

export interface MergeOptions {
  codec: Codec;
  treeLevel?: TreeLevel;
  /** The folder that takes the incoming snapshot's contents. */
  under?: ByteString;
  signal?: AbortSignal;
  onChange?: (change: ImportChange) => void;
}

interface Placed {
  path: ByteString;
  entry: FlatEntry;
  /** A folder on the way to `under`. */
  isImplied?: boolean;
}

/** One snapshot restored onto another, as it would be onto a disk. Nothing is stored. */
export function mergeSnapshots(
  existing: SnapshotReader | undefined,
  incoming: SnapshotReader,
  options: MergeOptions,
): Promise<{ reader: SnapshotReader; counts: MergeCounts }> {
  return new Merge(options).run(existing, incoming);
}

class Merge {
  readonly #options: MergeOptions;
  readonly #under: ByteString;
  readonly #level: TreeLevel;
  readonly #trees = new HeldTrees();
  readonly #builder: FlatTrees;
  readonly #counts: MergeCounts = { added: 0, replaced: 0, unchanged: 0, deleted: 0, skipped: 0 };
  readonly #incomingChunks = new PieceTable();
  /** What the incoming backup ignored, for each of its folders that is open. */
  readonly #ignored: { path: ByteString; patterns: Unseen }[] = [];
  /** Open folders that go, unless something in them is spared. */
  readonly #doomed: Placed[] = [];
  /** Below this path, the existing entries all stay or all go. */
  #settled: { path: ByteString; stays: boolean } | undefined;
  #sawLinks = true;

  constructor(options: MergeOptions) {
    this.#options = options;
    this.#under = options.under ?? ROOT_PATH;
    this.#level = options.treeLevel ?? 1;
    this.#builder = new FlatTrees(options.codec, this.#trees.add);
  }

  async run(
    existing: SnapshotReader | undefined,
    incoming: SnapshotReader,
  ): Promise<{ reader: SnapshotReader; counts: MergeCounts }> {
    this.#sawLinks = (await incoming.root()).mode !== undefined;
    const pairs = pairSorted(existing ? flatWalk(existing) : [], this.#placed(incoming), compareEntries);
    for await (const group of pairs) {
      throwIfCancelled(this.#options.signal);
      for (const [old, fresh] of group) await this.#take(old, fresh);
    }
    this.#leaveDoomed(ROOT_PATH);
    const data = routeData(
      (id) => (existing && this.#incomingChunks.find(id) < 0 ? existing : incoming).source,
    );
    return { reader: this.#trees.reader(await this.#builder.finish(), data), counts: this.#counts };
  }

  async *#placed(incoming: SnapshotReader): AsyncGenerator<Placed[]> {
    const under = this.#under;
    const mode = this.#sawLinks ? 0o755 : undefined;
    yield splitPath(under).map((_, depth, names) => {
      const path = names.slice(0, depth).join("/") as ByteString;
      return { path, entry: { kind: "dir", name: baseName(path), mode }, isImplied: true };
    });
    for await (const group of flatWalk(incoming)) {
      yield group.map(({ path, entry }) => ({
        path: path === ROOT_PATH ? under : joinPath(under, path),
        entry: placeUnder(under, path, entry),
      }));
    }
  }

  async #take(old: Placed | undefined, fresh: Placed | undefined): Promise<void> {
    const { path } = (old ?? fresh) as Placed;
    this.#leaveDoomed(path);
    if (this.#settled && isBelow(path, this.#settled.path)) {
      if (old && this.#settled.stays) await this.#keep(old);
      else if (old) this.#note("delete", old);
    } else if (!fresh) {
      await this.#keepOrDelete(old as Placed);
    } else if (fresh.entry.kind === "unreadable") {
      this.#settled = { path, stays: true };
      await this.#keep(old ?? fresh);
    } else if (!old || old.entry.kind === "unreadable") {
      await this.#write("add", fresh);
    } else if ((old.entry.kind === "dir") !== (fresh.entry.kind === "dir")) {
      if (this.#level === 1 || old.entry.kind === "dir") this.#settled = { path, stays: this.#level === 1 };
      if (this.#level > 1) return this.#write("replace", fresh);
      this.#note("skip", fresh);
      await this.#keep(old);
    } else if (fresh.isImplied) {
      await this.#keep(old);
    } else {
      const entry = this.#level < 3 ? withPatternsOf(old.entry, fresh.entry) : fresh.entry;
      await this.#write(isEqual(old.entry, entry) ? undefined : "replace", { path, entry });
    }
  }

  async #keepOrDelete(old: Placed): Promise<void> {
    const { path, entry } = old;
    if (this.#level < 3 || !isBelow(path, this.#under)) return this.#keep(old);
    const isUnseen = entry.kind === "symlink" && !this.#sawLinks;
    if (isUnseen || this.#patternsAt(path)?.matches(path, entry.kind === "dir")) return this.#keep(old);
    if (entry.kind === "dir") this.#doomed.push(old);
    else this.#note("delete", old);
  }

  async #keep(placed: Placed): Promise<void> {
    for (const { path, entry } of [...this.#doomed.splice(0), placed]) await this.#builder.add(path, entry);
  }

  async #write(action: "add" | "replace" | undefined, placed: Placed): Promise<void> {
    const { path, entry } = placed;
    if (action) this.#note(action, placed);
    else if (path !== ROOT_PATH) this.#counts.unchanged++;
    if (entry.kind === "file") for (const { id } of entry.chunks) this.#incomingChunks.add(id);
    if (entry.kind === "dir" && this.#level === 3) {
      const patterns =
        path === ROOT_PATH
          ? Unseen.atRoot(entry.extra)
          : (this.#patternsAt(path) ?? Unseen.atRoot(undefined)).enter(path, entry.extra);
      this.#ignored.push({ path, patterns });
    }
    await this.#builder.add(path, entry);
  }

  #patternsAt(path: ByteString): Unseen | undefined {
    const open = this.#ignored;
    for (let top = open.at(-1); top && !isBelow(path, top.path); top = open.at(-1)) open.pop();
    return open.at(-1)?.patterns;
  }

  #leaveDoomed(path: ByteString): void {
    const open = this.#doomed;
    for (let top = open.at(-1); top && !isBelow(path, top.path); top = open.at(-1))
      this.#note("delete", open.pop() as Placed);
  }

  #note(action: ImportChange["action"], { path, entry: { kind } }: Placed): void {
    if (path === ROOT_PATH || kind === "unreadable") return;
    this.#counts[COUNTERS[action]]++;
    this.#options.onChange?.({ action, kind, path: toText(path), raw_path: toBase64Url(path) });
  }
}

const COUNTERS = { add: "added", replace: "replaced", delete: "deleted", skip: "skipped" } as const;

async function* flatWalk(reader: SnapshotReader): AsyncGenerator<Placed[]> {
  for await (const group of walkAll(reader)) {
    const placed: Placed[] = [];
    for (const { path, entry } of group) placed.push({ path, entry: await flatten(reader, entry) });
    yield placed;
  }
}

function isBelow(path: ByteString, folder: ByteString): boolean {
  return folder === ROOT_PATH ? path !== ROOT_PATH : path.startsWith(`${folder}/`);
}

function isEqual(left: FlatEntry, right: FlatEntry): boolean {
  const ids = (entry: FlatEntry): string =>
    entry.kind === "file" ? contentKey({ depth: 0, chunks: entry.chunks }) : "";
  return equalBytes(encodeMeta(left), encodeMeta(right)) && ids(left) === ids(right);
}

/** A folder that holds entries of two backups must make a mirroring restore spare what either ignored. */
function withPatternsOf(old: FlatEntry, fresh: FlatEntry): FlatEntry {
  let { extra } = fresh;
  if (old.extra?.rules !== undefined) extra = { rules: old.extra.rules, ...extra };
  for (const key of ["ignore", "excludes"] as const) {
    const own = fresh.extra?.[key] ?? [];
    const more = (old.extra?.[key] ?? []).filter(
      (pattern) => !own.includes(pattern) && !pattern.startsWith("!"),
    );
    if (more.length > 0) extra = { ...extra, [key]: [...own, ...more] };
  }
  return { ...fresh, extra };
}
