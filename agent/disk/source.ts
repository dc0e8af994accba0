import { type BigIntStats, lstatSync, opendirSync, readdirSync, readlinkSync } from "node:fs";
import type { ReadBatch, ReadRequest, Source, SourceEntry, SourceProblem } from "../../core/backup/source.ts";
import { HoldfastError } from "../../core/errors.ts";
import type { Metadata } from "../../core/format/entry.ts";
import { type ByteString, joinPath, ROOT_PATH, toText } from "../../core/names.ts";
import type { Clock } from "../../core/time.ts";
import type { ThreadPool } from "../threads/pool.ts";
import { causeOf } from "./errno.ts";
import { kindOf, metadataOf, stateOf } from "./file-state.ts";
import { Pacer } from "./pacer.ts";
import { diskPath, resolveRoot } from "./paths.ts";
import { problemOf } from "./read-range.ts";

const AS_BIGINT = { bigint: true } as const;

/** A folder on a disk. It is walked on this thread and read on the pool. */
export class DiskSource implements Source {
  /** Absolute, with links resolved. */
  readonly path: ByteString;
  readonly #rootStats: BigIntStats;
  readonly #pool: ThreadPool;
  readonly #clock: Clock;
  readonly #pacer = new Pacer();

  /** Fails unless `folder` can be listed. */
  constructor(folder: string, pool: ThreadPool, clock: Clock) {
    this.#pool = pool;
    this.#clock = clock;
    try {
      this.path = resolveRoot(folder);
      this.#rootStats = lstatSync(diskPath(this.path, ROOT_PATH), AS_BIGINT);
      opendirSync(diskPath(this.path, ROOT_PATH)).closeSync();
    } catch (error) {
      throw new HoldfastError("source_failed", `Cannot back up the folder ${folder}: ${causeOf(error)}.`);
    }
  }

  async root(): Promise<Metadata> {
    return metadataOf(this.#checkRoot());
  }

  async list(path: ByteString): Promise<SourceEntry[] | SourceProblem> {
    const now = this.#clock.now();
    let names: ByteString[];
    try {
      names = readdirSync(diskPath(this.path, path), "latin1") as ByteString[];
    } catch (error) {
      return this.#problem(error, path);
    }
    const entries: SourceEntry[] = [];
    for (const name of names) {
      entries.push(this.#describe(joinPath(path, name), name, now));
      const pause = this.#pacer.pause();
      if (pause) await pause;
    }
    return entries;
  }

  async read(requests: ReadRequest[]): Promise<ReadBatch> {
    const batch = await this.#pool.run("readBatch", { root: this.path, requests });
    if (batch.results.some((result) => result.kind === "vanished")) this.#checkRoot();
    return batch;
  }

  #describe(path: ByteString, name: ByteString, now: number): SourceEntry {
    try {
      const location = diskPath(this.path, path);
      const stats = lstatSync(location, AS_BIGINT);
      const kind = kindOf(stats);
      if (kind === "file") {
        const inode = stats.nlink > 1n ? `${stats.dev}:${stats.ino}` : undefined;
        return { kind, name, inode, ...stateOf(stats, now) };
      }
      if (kind === "dir") return { kind, name, ...metadataOf(stats) };
      if (kind === "symlink")
        return { kind, name, target: readlinkSync(location, "latin1") as ByteString, ...metadataOf(stats) };
      return {
        kind,
        name,
        message: `it is a ${stats.isFIFO() ? "FIFO" : stats.isSocket() ? "socket" : "device"}`,
      };
    } catch (error) {
      return { name, ...this.#problem(error, path) };
    }
  }

  #problem(error: unknown, path: ByteString): SourceProblem {
    const problem = problemOf(error, path);
    if (problem.kind === "vanished") this.#checkRoot();
    return problem;
  }

  /** When the whole source is moved or unmounted, its files have not merely vanished. */
  #checkRoot(): BigIntStats {
    const stats = lstatSync(diskPath(this.path, ROOT_PATH), { bigint: true, throwIfNoEntry: false });
    if (stats?.dev === this.#rootStats.dev && stats.ino === this.#rootStats.ino) return stats;
    throw new HoldfastError(
      "source_failed",
      `The folder ${toText(this.path)} was removed, replaced or unmounted during the backup.`,
    );
  }
}
