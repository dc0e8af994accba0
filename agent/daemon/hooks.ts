import { dirname } from "node:path";
import { throwIfCancelled } from "../../core/concurrency.ts";
import { HoldfastError } from "../../core/errors.ts";
import type { WorkOrder } from "../../core/link/order.ts";
import type { RunLog } from "../../core/link/work/ports.ts";
import type { Clock } from "../../core/time.ts";
import { readHooks } from "./hooks-file.ts";
import { runShell } from "./shell.ts";

interface HookedRun {
  /** Read for each run, so that an edit needs no restart. */
  file: string;
  order: WorkOrder;
  sourcePath: string;
  log: RunLog;
  clock: Clock;
  signal: AbortSignal;
}

/** Runs `work` between the job's commands. Once `before` may have begun, `after` runs whatever happens. */
export async function withHooks<Result>(run: HookedRun, work: () => Promise<Result>): Promise<Result> {
  const { file, order, log, clock, signal } = run;
  const hooks = (await readHooks(file))(order.job_name);
  if (!hooks) {
    // Otherwise renaming a job would silently end its dumps.
    log("info", "hook", "The agent's hooks file has no commands for a job of this name.");
    return work();
  }

  const execute = async (
    which: "before" | "after",
    more: Record<string, string>,
  ): Promise<string | undefined> => {
    const command = hooks[which];
    if (command === undefined) return undefined;
    const { failure, tail } = await runShell(command, {
      // What the hub says reaches the command only here, never as part of its text.
      variables: {
        HOLDFAST_JOB_NAME: order.job_name,
        HOLDFAST_JOB_ID: order.job_id,
        HOLDFAST_RUN_ID: order.run_id,
        HOLDFAST_SOURCE: run.sourcePath,
        ...more,
      },
      cwd: dirname(file),
      timeoutSeconds: hooks.timeout,
      clock,
      signal: which === "before" ? signal : undefined,
    });
    const outcome = `The ${which} command ${failure ?? "succeeded"}.`;
    log(failure ? "error" : "info", "hook", tail === "" ? outcome : `${outcome} Its output ends:\n${tail}`);
    return failure && outcome;
  };

  throwIfCancelled(signal);
  let succeeded = false;
  try {
    const failure = await execute("before", {});
    throwIfCancelled(signal);
    if (failure) throw new HoldfastError("source_failed", `${failure} Nothing was backed up.`);
    const result = await work();
    succeeded = true;
    return result;
  } finally {
    await execute("after", {
      HOLDFAST_RESULT: succeeded ? "succeeded" : signal.aborted ? "cancelled" : "failed",
    });
  }
}
