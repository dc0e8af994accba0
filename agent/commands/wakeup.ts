import type { Command } from "commander";
import { formatCount } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { examples, jobOption } from "../flags.ts";

export function defineWakeup(program: Command, context: Context): void {
  program
    .command("wakeup")
    .description("send a job's replicas what they lack, now")
    .addOption(jobOption())
    .addHelpText("after", examples("holdfast wakeup --job db"))
    .action(async (flags: { job: string }) => {
      const { api, params, job } = await context.openJob(flags.job);
      const result = await api.wakeUpJob({ params });
      const count = result.replicating.length;
      const idle = job.replicas.length > 0 ? "The replicas lack nothing." : "The job has no replica.";
      await context.output.result(result, () => [
        count > 0
          ? `Replicating: ${formatCount(count, "snapshot")} to send. \`holdfast runs\` shows how it goes.`
          : idle,
      ]);
    });
}
