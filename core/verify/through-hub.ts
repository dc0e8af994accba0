// Verifies as a client: it reads the snapshots, has the hub check their packs, and reports the outcome.
import { MAX_CHUNKS_PER_REQUEST } from "../api/constants.ts";
import type { DamagedPack, PackCheck } from "../api/schemas/verify.ts";
import { hasCode } from "../errors.ts";
import type { ChunkSource } from "../read/chunk-source.ts";
import { type HubReadOptions, withHubSnapshot } from "../read/from-hub.ts";
import { SnapshotReader } from "../read/snapshot-reader.ts";
import { withRetry } from "../retry.ts";
import { abridge } from "./report.ts";
import { NOTHING, type Share } from "./share.ts";
import { type VerifyResult, verifySnapshot } from "./verify.ts";

export interface HubVerifyOptions extends HubReadOptions {
  /** One target's copies alone, since falling back on another would hide their damage. */
  targetId: string;
  runIds: string[];
  share: Share;
  onProgress?: (progress: { done_files: number; done_bytes: number; total_bytes?: number }) => void;
}

export interface VerifiedSnapshot extends VerifyResult {
  run_id: string;
}

export interface HubVerifyResult {
  snapshots: VerifiedSnapshot[];
  /** Those that the hub did not know to be damaged. */
  damaged_packs: DamagedPack[];
  unreadable_packs: DamagedPack[];
  /** False for a token that may only read. */
  recorded: boolean;
}

type Reading = VerifiedSnapshot & { isChunked: boolean };

export async function verifyThroughHub(options: HubVerifyOptions): Promise<HubVerifyResult> {
  const { runIds, share } = options;
  const suspects = new Set<string>();
  const goodChunks = runIds.length > 1 ? new Set<string>() : undefined;
  const readings: Reading[] = [];
  for (const runId of runIds) {
    const reading = await unlessGone(options, read(options, runId, share, { suspects, goodChunks }));
    if (reading) readings.push(reading);
  }

  const chunked = readings.filter(({ isChunked }) => isChunked).map(({ run_id }) => run_id);
  const check = chunked.length > 0 ? await checkPacks(options, chunked, [...suspects]) : undefined;
  const result: HubVerifyResult = {
    snapshots: [],
    damaged_packs: check?.damaged ?? [],
    unreadable_packs: check?.unreadable ?? [],
    recorded: true,
  };
  for (const { isChunked, ...first } of readings) {
    // Now that the hub knows which blocks are flawed, a walk reads just those, and names all that they spoil.
    const again = isChunked && check?.has_flaws;
    const last = again ? await unlessGone(options, read(options, first.run_id, NOTHING)) : first;
    if (!last) continue;
    const named = new Set(first.problems.map(({ raw_path }) => raw_path));
    const problems = [...first.problems, ...last.problems.filter(({ raw_path }) => !named.has(raw_path))];
    result.snapshots.push({ ...first, problems });
    if (!result.recorded || (problems.length === 0 && result.unreadable_packs.length > 0)) continue;
    result.recorded = (await unlessGone(options, report(options, last, check?.as_of))) ?? true;
  }
  return result;
}

/** One of many may be deleted before its turn. */
function unlessGone<Result>(
  { runIds }: HubVerifyOptions,
  work: Promise<Result>,
): Promise<Result | undefined> {
  return work.catch((error: unknown) => {
    if (runIds.length === 1 || !hasCode(error, "snapshot_gone")) throw error;
    return undefined;
  });
}

function read(
  options: HubVerifyOptions,
  runId: string,
  share: Share,
  { suspects, goodChunks }: { suspects?: Set<string>; goodChunks?: Set<string> } = {},
): Promise<Reading> {
  return withHubSnapshot({ ...options, runId, isHeldOnly: true }, async (plain, run_id, { copies }) => {
    const isChunked = copies[0]?.format === "chunked_v1";
    const reader =
      suspects && isChunked ? new SnapshotReader(noting(plain.source, suspects), plain.rootId) : plain;
    // A root that cannot be read is reported with the other problems.
    const root = await reader.root().catch(() => undefined);
    const result = await verifySnapshot(reader, {
      readData: share,
      // Folder copies share nothing.
      goodChunks: isChunked ? goodChunks : undefined,
      signal: options.signal,
      onProgress: (progress) => options.onProgress?.({ ...progress, total_bytes: root?.size }),
    });
    return { run_id, ...result, isChunked };
  });
}

/** Gathers the chunks that `source` fails on. */
function noting(source: ChunkSource, suspects: Set<string>): ChunkSource {
  const note = (ids: Iterable<string>): void => {
    for (const id of ids) if (suspects.size < MAX_CHUNKS_PER_REQUEST) suspects.add(id);
  };
  return {
    findMissing: (chunks) => source.findMissing(chunks),
    async readData(chunks) {
      const read = await source.readData(chunks);
      note(read.failures.keys());
      return read;
    },
    readTree: (id, soon) =>
      source.readTree(id, soon).catch((error: unknown) => {
        if (hasCode(error, "data_damaged")) note([id]);
        throw error;
      }),
  };
}

async function checkPacks(
  options: HubVerifyOptions,
  runIds: string[],
  suspects: string[],
): Promise<PackCheck> {
  const { api, jobId: job_id, targetId: target_id, share, signal } = options;
  const asked = { target_id, share, suspects, run_id: runIds.length === 1 ? runIds[0] : undefined };
  const found: Pick<PackCheck, "damaged" | "unreadable"> = { damaged: [], unreadable: [] };
  for (let cursor = 0; ; ) {
    const body = { ...asked, cursor };
    const step = await withRetry(options, () => api.checkPacks({ params: { job_id }, body, signal }));
    found.damaged.push(...step.damaged);
    found.unreadable.push(...step.unreadable);
    if (step.next_cursor === null) return { ...step, ...found };
    cursor = step.next_cursor;
  }
}

/** Whether the hub took it. */
export async function report(
  options: Omit<HubVerifyOptions, "runIds">,
  { run_id, problems }: Pick<VerifiedSnapshot, "run_id" | "problems">,
  as_of = 0,
): Promise<boolean> {
  const { api, codec, jobId: job_id, targetId: target_id, share, signal } = options;
  const body = {
    ...{ target_id, as_of, read_percent: share.percent, problem_count: problems.length },
    problems: codec.key ? [] : abridge(problems),
  };
  try {
    await withRetry(options, () => api.reportVerification({ params: { job_id, run_id }, body, signal }));
    return true;
  } catch (error) {
    if (hasCode(error, "insufficient_scope")) return false;
    throw error;
  }
}
