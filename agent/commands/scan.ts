import type { Command } from "commander";
import type { Context } from "../context.ts";
import { examples, jobOption, name } from "../flags.ts";
import { loadDirectory } from "../hub/directory.ts";
import { findTarget } from "../hub/find-named.ts";
import { describeScan, scanJob } from "../recover/scan-job.ts";

interface Flags {
  job: string;
  target?: string;
}

export function defineScan(program: Command, context: Context): void {
  program
    .command("scan")
    .description("find copies that vanished from a job's targets, and adopt backups that the catalog lacks")
    .addOption(jobOption())
    .option("--target <name>", "only this target", name)
    .addHelpText("after", examples("holdfast scan --job db", "holdfast scan --job db --target nas"))
    .action((flags: Flags) => scan(flags, context));
}

async function scan({ job, target }: Flags, context: Context): Promise<void> {
  const hub = await context.openJob(job);
  const directory = await loadDirectory(hub.api);
  const targets = await scanJob(hub, target && (await findTarget(hub.api, target)).id, context);
  await context.output.result({ targets }, () => targets.flatMap((one) => describeScan(one, directory)));
}
