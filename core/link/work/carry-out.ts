import type { Api } from "../../api/client.ts";
import { MAX_REPORTED_SKIPS } from "../../api/constants.ts";
import type { NewEvent } from "../../api/schemas/events.ts";
import type { RunResult } from "../../api/schemas/runs.ts";
import { backUpInRun } from "../../backup/to-hub.ts";
import { slices } from "../../concurrency.ts";
import { messageOf } from "../../errors.ts";
import { type HubSnapshotOptions, withHubSnapshot } from "../../read/from-hub.ts";
import { runRestore } from "../../restore/restore.ts";
import type { RetryOptions } from "../../retry.ts";
import { type HubRun, NO_PROGRESS, withHubRun } from "../../runs/hub-run.ts";
import type { TargetStore } from "../../stores/store.ts";
import { formatCount } from "../../units.ts";
import type { Work, WorkOrder } from "../order.ts";
import type { RunLog, WorkPorts } from "./ports.ts";
import { replicate } from "./replicate.ts";
import { verify } from "./verify.ts";
import { archiveVolume, restoreVolume } from "./volume.ts";

const EVENTS_PER_REQUEST = 100;
const LOG_TIMEOUT_MS = 10_000;

/** What carrying out one kind of work needs. */
export interface Task<Kind extends Work["kind"]> {
  work: Extract<Work, { kind: Kind }>;
  run: HubRun;
  ports: WorkPorts;
  ownStore(targetId: string): TargetStore | undefined;
  reading(snapshotId: string): HubSnapshotOptions;
}

/** Performs a run that the hub has handed to this node, and reports how it ended. Gives the failure, if any. */
export async function carryOut(order: WorkOrder, ports: WorkPorts): Promise<string | undefined> {
  const { job_id, run_id, work, targets } = order;
  const { log, flushed } = runLog(order, ports);
  const ownStore = (targetId: string): TargetStore | undefined => {
    const access = Object.hasOwn(targets, targetId) ? targets[targetId] : undefined;
    return access && ports.openStore(access, job_id);
  };
  try {
    return await withHubRun({ ...ports, jobId: job_id, runId: run_id }, async (run) => {
      const onFallback = (targetId: string, cause: string): void =>
        log("warn", "fallback", `Reading from another copy than the one on ${targetId}: ${cause}`);
      const reading = (runId: string): HubSnapshotOptions => ({
        ...ports,
        jobId: job_id,
        runId,
        signal: run.signal,
        ownStore,
        onFallback,
      });
      const task = { run, ports, ownStore, reading };
      if (work.kind === "replication") return void (await replicate({ ...task, work }));
      if (work.kind === "volume_archive") return void (await archiveVolume({ ...task, work }, order, log));
      if (work.kind === "volume_restore") return void (await restoreVolume({ ...task, work }, order, log));
      if (work.kind === "backup") {
        await ports.withSource(order, log, (source, { cacheStorage, excludes = [] }) => {
          const options = {
            ...ports,
            source,
            cacheStorage,
            excludes: [...work.excludes, ...excludes],
            rules: work.rules,
            ownStore: ownStore(work.copy.target_id),
          };
          return backUpInRun(run, work.copy, {
            ...options,
            onWarning: (message) => log("warn", "warning", message),
          });
        });
        return undefined;
      }
      const { result, problems, verb } = await (work.kind === "restore"
        ? restore({ ...task, work })
        : verify({ ...task, work }, order));
      for (const { path, message } of problems.slice(0, MAX_REPORTED_SKIPS)) {
        if (run.isEncrypted) ports.logLocally(`${path || "."}: ${message}`);
        else log("warn", "problem", `${path || "."}: ${message}`);
      }
      await flushed();
      const error =
        problems.length > 0
          ? `${formatCount(problems.length, "entry", "entries")} could not be ${verb}. The ${run.isEncrypted ? "agent's own " : ""}log names them.`
          : undefined;
      await run.send(() =>
        run.api.finishRun({ params: run.params, body: { result, error }, signal: run.signal }),
      );
      return error;
    });
  } catch (error) {
    return messageOf(error);
  } finally {
    await flushed();
  }
}

/** Fails a run that this node will not begin. */
export function refuse(
  { job_id: jobId, run_id: runId }: WorkOrder,
  hub: RetryOptions & { api: Api },
  error: unknown,
): Promise<string> {
  return withHubRun({ ...hub, jobId, runId }, () => Promise.reject(error)).catch(messageOf);
}

export interface Outcome {
  result: RunResult;
  problems: { path: string; message: string }[];
  verb: string;
}

function restore({ work, run, ports, reading }: Task<"restore">): Promise<Outcome> {
  const destination = ports.openDestination(work.path);
  return withHubSnapshot(reading(work.snapshot_id), async (reader) => {
    const total_bytes = (await reader.root()).size;
    const { problems, ...result } = await runRestore({
      reader,
      destination,
      includes: work.includes,
      treeLevel: work.tree_level,
      signal: run.signal,
      onProgress: ({ done_entries, done_bytes }) =>
        run.report({
          ...NO_PROGRESS,
          total_bytes,
          scan_complete: work.includes.length === 0,
          done_files: done_entries,
          done_bytes,
        }),
    });
    return { result, problems, verb: "restored" };
  });
}

/** Sends events in order, in the background. One that does not arrive is let go. */
function runLog(
  { job_id, run_id }: WorkOrder,
  { api }: WorkPorts,
): { log: RunLog; flushed(): Promise<void> } {
  const waiting: NewEvent[] = [];
  let sending = Promise.resolve();
  const send = async (): Promise<void> => {
    for (const events of slices(waiting.splice(0), EVENTS_PER_REQUEST)) {
      await api
        .logRunEvents({
          params: { job_id, run_id },
          body: { events },
          signal: AbortSignal.timeout(LOG_TIMEOUT_MS),
        })
        .catch(() => {});
    }
  };
  return {
    log(level, kind, message) {
      waiting.push({ level, kind, message: message.slice(0, 8000) });
      sending = sending.then(send);
    },
    flushed: () => sending,
  };
}
