import type { Command } from "commander";
import type { Context } from "../context.ts";
import { examples, jobOption } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { loadDirectory, withPolicies } from "../hub/directory.ts";
import { findJob } from "../hub/find-job.ts";

export function defineConfig(program: Command, context: Context): void {
  program
    .command("config")
    .description("print jobs as the YAML that `apply` takes")
    .addOption(jobOption("only this job, which may be archived").makeOptionMandatory(false))
    .addHelpText("after", examples("holdfast config > jobs.yaml", "holdfast config --job project"))
    .action(({ job }: { job?: string }) => printConfig(job, context));
}

async function printConfig(name: string | undefined, context: Context): Promise<void> {
  const { api } = context.connect();
  const chosen =
    name === undefined
      ? await collect((page) => api.listJobs({ query: { status: ["active"], ...page } }))
      : [await findJob(api, name)];
  const [jobs, directory] = await Promise.all([withPolicies(api, chosen), loadDirectory(api)]);
  const { describeConfig, toYaml } = await import("../../core/config/describe.ts");
  const file = { jobs: jobs.map((job) => describeConfig(job, directory)) };
  await context.output.result(file, () => toYaml(file).trimEnd().split("\n"));
}
