import type { Command } from "commander";
import type { Context } from "../context.ts";
import { examples, jobOption, nonEmpty } from "../flags.ts";
import { resolveRunId } from "../hub/run-id.ts";

/** Three commands that differ only in their route. */
const MARKS = [
  {
    name: "pin",
    route: "pinSnapshot",
    description: "protect a snapshot from retention and from deletes",
    done: "Pinned",
  },
  { name: "unpin", route: "unpinSnapshot", description: "take a snapshot's pin away", done: "Unpinned" },
  {
    name: "accept",
    route: "acceptSnapshot",
    description: "let retention count a partial or suspect snapshot as good",
    done: "Accepted",
  },
] as const;

export function defineMarks(program: Command, context: Context): void {
  for (const { name, route, description, done } of MARKS) {
    program
      .command(name)
      .description(description)
      .argument("<run-id>", "the snapshot, or `latest`", nonEmpty)
      .addOption(jobOption())
      .addHelpText("after", examples(`holdfast ${name} latest --job project`))
      .action(async (runId: string, flags: { job: string }) => {
        const hub = await context.openJob(flags.job);
        const run_id = await resolveRunId(hub, runId);
        const snapshot = await hub.api[route]({ params: { ...hub.params, run_id } });
        for (const { target, sidecar_error } of snapshot.copies) {
          if (sidecar_error)
            context.output.warn(
              `The target ${target.name} does not show this yet, and is tried again: ${sidecar_error}`,
            );
        }
        await context.output.result(snapshot, () => [`${done} snapshot ${run_id}.`]);
      });
  }
}
