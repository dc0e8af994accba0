import { hasCode, messageOf, notFound } from "../errors.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import type { ByteString } from "../names.ts";

/** Why a chunk cannot be delivered, by its id. */
export type ChunkFailures = Map<string, string>;

export interface ChunkData {
  /** The chunks, end to end. The buffer is the caller's. */
  data: Uint8Array;
  failures: ChunkFailures;
}

export type PlannedRead = () => Promise<ChunkData>;

/** One copy of a snapshot. It delivers nothing that does not hash to its id. */
export interface ChunkSource {
  readData(chunks: readonly ChunkRef[]): Promise<ChunkData>;
  /** Like `readData` for each group, but sooner. They fit one request, and are read in order, each once. */
  readAhead?(groups: readonly (readonly ChunkRef[])[]): PlannedRead[];
  /** Fails with `data_damaged`. `soon` names chunks that are worth fetching along with it. */
  readTree(id: string, soon?: () => string[]): Promise<Uint8Array>;
  /** The data chunks that can be told to be lost without reading them. */
  findMissing(chunks: readonly ChunkRef[]): Promise<ChunkFailures>;
  /** Checks for the stored bytes that reading every chunk once does not touch. */
  restChecks?(signal?: AbortSignal): AsyncIterable<RestCheck>;
}

export interface RestCheck {
  path: ByteString;
  /** At most this many are read. */
  bytes: number;
  /** Fails with `data_damaged`. */
  run(): Promise<undefined>;
}

/** Told once for each copy, by its place in the list, when the next one is first asked in its stead. */
export type OnFallback = (index: number, cause: string) => void;

/** Copies of one snapshot as one: whatever the first cannot deliver is taken from the next. */
export function withFallback(sources: ChunkSource[], onFallback?: OnFallback): ChunkSource {
  const [best] = sources;
  if (!best) throw notFound("A readable copy of the snapshot");
  const outages = new Map<ChunkSource, unknown>();
  const reported = new Set<number>();
  const passOn = (index: number, cause: string): void => {
    if (index === sources.length - 1 || reported.has(index)) return;
    reported.add(index);
    onFallback?.(index, cause);
  };

  /** Asks in turn until `attempt` gives no cause for going on. Fails only when no copy answers. */
  const ask = async (attempt: (source: ChunkSource) => Promise<string | undefined>): Promise<string> => {
    const errors: unknown[] = [];
    const causes: string[] = [];
    for (const [index, source] of sources.entries()) {
      try {
        if (outages.has(source)) throw outages.get(source);
        const cause = await attempt(source);
        if (cause === undefined) return "";
        causes.push(cause);
      } catch (error) {
        if (isOutage(error)) outages.set(source, error);
        else if (!hasCode(error, "data_damaged", "unsupported_format")) throw error;
        errors.push(error);
        causes.push(messageOf(error));
      }
      passOn(index, causes[index] as string);
    }
    if (errors.length === sources.length) throw errors[0];
    return causes[0] as string;
  };

  /** The chunks that every copy fails on, each with the first copy's cause. */
  const narrow = async (
    chunks: readonly ChunkRef[],
    attempt: (source: ChunkSource, left: readonly ChunkRef[]) => Promise<ChunkFailures>,
  ): Promise<ChunkFailures> => {
    let left = chunks;
    let first: ChunkFailures | undefined;
    const cause = await ask(async (source) => {
      const failures = await attempt(source, left);
      if (source === best) first = failures;
      left = left.filter(({ id }) => failures.has(id));
      return failures.values().next().value;
    });
    return new Map(left.map(({ id }) => [id, first?.get(id) ?? cause]));
  };

  const readData = async (chunks: readonly ChunkRef[], ofFirst?: PlannedRead): Promise<ChunkData> => {
    let data: Uint8Array | undefined;
    const failures = await narrow(chunks, async (source, left) => {
      const read = await (source === best && ofFirst ? ofFirst() : source.readData(left));
      if (data) fillIn(data, chunks, left, read.data);
      else data = read.data;
      return read.failures;
    });
    return { data: data ?? new Uint8Array(totalSize(chunks)), failures };
  };

  return {
    readData: (chunks) => readData(chunks),
    readAhead(groups) {
      const reads = outages.has(best) ? undefined : best.readAhead?.(groups);
      return groups.map((chunks, index) => () => readData(chunks, reads?.[index]));
    },
    async readTree(id, soon) {
      let tree: Uint8Array = new Uint8Array();
      await ask(async (source) => {
        tree = await source.readTree(id, soon);
        return undefined;
      });
      return tree;
    },
    findMissing: (chunks) => narrow(chunks, (source, left) => source.findMissing(left)),
  };
}

function isOutage(error: unknown): boolean {
  return hasCode(error, "store_failed", "node_offline", "not_found", "snapshot_gone", "copy_too_large");
}

/** Copies `some` of the chunks, which lie end to end in `found`, to their places among all. */
function fillIn(
  data: Uint8Array,
  all: readonly ChunkRef[],
  some: readonly ChunkRef[],
  found: Uint8Array,
): void {
  const ids = new Set(some.map(({ id }) => id));
  let [offset, taken] = [0, 0];
  for (const { id, size } of all) {
    if (ids.has(id)) {
      data.set(found.subarray(taken, taken + size), offset);
      taken += size;
    }
    offset += size;
  }
}
