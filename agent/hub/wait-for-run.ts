import type { Run } from "../../core/api/schemas/runs.ts";
import { HoldfastError } from "../../core/errors.ts";
import { resultFacts } from "../../core/runs/result-facts.ts";
import { formatCount } from "../../core/units.ts";
import type { Context, JobOnHub } from "../context.ts";
import { collect } from "./collect.ts";
import { namesOfIds } from "./names-of-ids.ts";

const FIRST_POLL_MS = 200;
const LONGEST_POLL_MS = 2000;

/** Follows a run on a node, and fails unless it succeeds. */
export async function waitForRun(run_id: string, hub: JobOnHub, context: Context): Promise<Run> {
  const run = await waitUntilEnded(run_id, hub, context);
  if (run.status === "succeeded") return run;
  const message = `The run ${run_id} ended as ${run.status}${run.error ? `: ${run.error}` : "."}`;
  throw new HoldfastError(run.status === "cancelled" ? "cancelled" : "source_failed", message, {
    details: { run_id },
  });
}

/** For a restore or a verify that a node carries out: waits, and prints its counts. */
export async function reportRun(run_id: string, hub: JobOnHub, context: Context): Promise<void> {
  const run = await waitForRun(run_id, hub, context);
  const counts = resultFacts(run.result ?? {}).map(([label, value]) => `${label.toLowerCase()} ${value}`);
  await context.output.result(run, () => [
    `The ${run.kind} of snapshot ${run.snapshot_id} is done: ${counts.join(", ") || "nothing to do"}.`,
  ]);
}

/** For the runs that verify a whole job: waits for each, and prints what their logs name. */
export async function waitForVerification(runIds: string[], hub: JobOnHub, context: Context): Promise<void> {
  const runs: (Run & { problems: string[] })[] = [];
  for (const run_id of runIds) {
    const run = await waitUntilEnded(run_id, hub, context);
    const params = { ...hub.params, run_id };
    const events = await collect((query) => hub.api.listRunEvents({ params, query }));
    const problems = events.flatMap(({ kind, message }) =>
      kind === "problem" || kind === "damaged" ? message : [],
    );
    runs.push({ ...run, problems });
  }
  if (runs.some(({ status }) => status !== "succeeded")) context.outcome = "failed";
  const nameOf = await namesOfIds(hub.api, context);
  await context.output.result({ runs }, () =>
    runs.flatMap(({ target_id, status, error, result, problems }) => [
      ...problems,
      `Target ${target_id && nameOf(target_id)}: ${status === "succeeded" ? `${formatCount(result?.snapshots ?? 0, "snapshot")} verified.` : (error ?? status)}`,
    ]),
  );
}

async function waitUntilEnded(
  run_id: string,
  { api, params }: JobOnHub,
  { clock, output, signal }: Context,
): Promise<Run> {
  let wasWaiting = false;
  for (let pause = FIRST_POLL_MS; !signal.aborted; pause = Math.min(pause * 1.5, LONGEST_POLL_MS)) {
    const run = await api.getRun({ params: { ...params, run_id } });
    if (run.status !== "queued" && run.status !== "running") return run;
    if (run.waiting_for_node && !wasWaiting)
      output.note("Its node is offline. The run starts when it is back.");
    wasWaiting = run.waiting_for_node;
    output.status(
      run.progress ? `${run.progress.done_files} of ${run.progress.total_files} files` : run.status,
    );
    await clock.sleep(pause, signal);
  }
  throw new HoldfastError(
    "cancelled",
    `Stopped waiting. The run ${run_id} goes on; \`holdfast runs cancel\` ends it.`,
  );
}
