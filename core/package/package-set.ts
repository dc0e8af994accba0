import { mapLimited, mapOrdered, throwIfCancelled } from "../concurrency.ts";
import { HoldfastError } from "../errors.ts";
import type { Extra } from "../format/entry.ts";
import { compareNames } from "../names.ts";
import type { Index } from "../patch/index-text.ts";
import { decodeMeta } from "../patch/meta.ts";
import type { Digests } from "../patch/text.ts";
import { formatCount } from "../units.ts";
import { invalidArchive } from "../zip/directory.ts";
import type { Incoming } from "./assemble.ts";
import type { PackageFiles, PackageInput } from "./container.ts";
import { packageFileName } from "./info.ts";
import { gather, type OpenOptions, type OpenPackage, openPackages } from "./open.ts";
import { PIECE_KINDS, type PieceKind } from "./pieces.ts";

const READS_AHEAD = 8;

/** Packages in any order, as the state that the newest of them describes. */
export class PackageSet implements Incoming {
  readonly newest: OpenPackage;
  readonly index: Index;
  /** Newest first. */
  readonly #all: OpenPackage[];
  /** The newest, its base, and so on for as long as they are here. */
  readonly #chain: OpenPackage[] = [];
  readonly #digests: Digests;

  constructor(packages: OpenPackage[], digests: Digests) {
    const isBase = ({ info }: OpenPackage): number =>
      Number(packages.some(({ patch }) => patch?.base === info.index));
    this.#all = packages.toSorted(
      (left, right) =>
        right.index.head.time - left.index.head.time ||
        isBase(left) - isBase(right) ||
        compareNames(right.info.runId, left.info.runId),
    );
    const [newest] = this.#all;
    if (!newest) throw new HoldfastError("invalid_request", "No package was given.");
    this.newest = newest;
    this.index = newest.index;
    this.#digests = digests;
    for (let link: OpenPackage | undefined = newest; link; ) {
      const base: string | undefined = link.patch?.base;
      this.#chain.push(link);
      link = this.#all.find((other) => other.info.index === base && !this.#chain.includes(other));
    }
  }

  static async open(inputs: PackageInput[], options: OpenOptions): Promise<PackageSet> {
    const packages = await mapLimited(inputs, 1, (input) => openPackages(input, options));
    return new PackageSet(packages.flat(), options.digests);
  }

  /** The names of the packages of other jobs, which at most lend pieces. */
  get unrelated(): string[] {
    const jobs = new Set(this.#chain.map(({ info }) => info.jobId));
    return this.#all.filter(({ info }) => !jobs.has(info.jobId)).map(({ files }) => files.name);
  }

  /** What the backup left out. Unknown when the root's meta object is in a package that is not here. */
  async rootExtra(): Promise<Extra | undefined> {
    for await (const [root] of this.index.entries()) {
      if (!root) continue;
      return this.sizeOf("meta", root.meta)
        ? decodeMeta(await this.readMeta(root.meta), root).extra
        : undefined;
    }
    return undefined;
  }

  sizeOf(kind: PieceKind, id: string): number {
    const table = this.#holderOf(kind, id)?.pieces[kind];
    return table?.get(table.find(id), "size") ?? 0;
  }

  readMeta(id: string): Promise<Uint8Array> {
    return this.#read("meta", id);
  }

  readChunks(ids: string[]): Promise<Uint8Array[]> {
    return mapLimited(ids, READS_AHEAD, (id) => this.#read("data", id));
  }

  /** Reads every chunk that would be used, so that a wrong hash is found before anything is changed. */
  async verify(signal?: AbortSignal, onRead?: (doneBytes: number) => void): Promise<void> {
    const seen = new Map(this.#all.map(({ files }) => [files, new Uint8Array(files.pieces.data.length)]));
    const { index } = this;
    const isNew = (id: string): boolean => {
      const files = this.#holderOf("data", id);
      const [marks, row = -1] = [files && seen.get(files), files?.pieces.data.find(id)];
      if (marks?.[row] !== 0) return false;
      marks[row] = 1;
      return true;
    };
    async function* used(): AsyncGenerator<string> {
      for await (const entries of index.entries())
        for (const { chunks } of entries) yield* chunks.filter(isNew);
    }
    let done = 0;
    for await (const bytes of mapOrdered(used(), READS_AHEAD, (id) => this.#read("data", id))) {
      throwIfCancelled(signal);
      done += bytes.length;
      onRead?.(done);
    }
  }

  explainMissing(count: number): HoldfastError {
    const short = this.#chain.find(({ files, info }) =>
      PIECE_KINDS.some((kind) => files.pieces[kind].length < info[`${kind}Count`]),
    );
    const oldest = this.#chain.at(-1) ?? this.newest;
    const base = short ? undefined : oldest.patch;
    const name = base ? packageFileName(base.heads[0].time) : (short ?? oldest).files.name;
    const remedy = base
      ? `They are in ${name}, on which ${oldest.files.name} builds, or in a package before it. Add that package.`
      : `They belong in ${name}, which is incomplete. Add a whole copy of it.`;
    return new HoldfastError(
      "pieces_missing",
      `${formatCount(count, "piece is", "pieces are")} missing, so nothing was changed. ${remedy}`,
      { details: { missing: count, package: name, index: base?.base ?? (short ?? oldest).info.index } },
    );
  }

  #holderOf(kind: PieceKind, id: string): PackageFiles | undefined {
    return this.#all.find(({ files }) => files.pieces[kind].find(id) >= 0)?.files;
  }

  async #read(kind: PieceKind, id: string): Promise<Uint8Array> {
    const files = this.#holderOf(kind, id);
    if (!files) throw this.explainMissing(1);
    const bytes = await gather(files.piece(kind, id));
    if ((await this.#digests[kind === "meta" ? "sha256" : "chunkId"](bytes)) === id) return bytes;
    throw invalidArchive(files.name, `${kind}/${id} does not match its hash`);
  }
}
