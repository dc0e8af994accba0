import { readFile } from "node:fs/promises";
import type { Command } from "commander";
import type { Difference } from "../../core/config/difference.ts";
import type { JobChange } from "../../core/config/plan-apply.ts";
import { HoldfastError } from "../../core/errors.ts";
import { formatCount } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { causeOf } from "../disk/errno.ts";
import { examples, nonEmpty } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import type { Hub } from "../hub/connect.ts";
import { loadDirectory, withPolicies } from "../hub/directory.ts";
import { createJobOn } from "../keys/ensure-job.ts";
import { readStdin } from "../terminal/prompt.ts";

export function defineApply(program: Command, context: Context): void {
  program
    .command("apply")
    .description("create and change jobs from a YAML file; what the file leaves out stays")
    .argument("<file>", "the file, or - for stdin", nonEmpty)
    .option("--dry-run", "show the difference, and change nothing")
    .addHelpText("after", examples("holdfast config > jobs.yaml", "holdfast apply jobs.yaml --dry-run"))
    .action((path: string, { dryRun = false }: { dryRun?: boolean }) => apply(path, dryRun, context));
}

async function apply(path: string, dryRun: boolean, context: Context): Promise<void> {
  const { output } = context;
  const { hub, planned } = await plan(path, context).catch((error: unknown) => {
    const problems = error instanceof HoldfastError ? error.details?.problems : undefined;
    if (Array.isArray(problems) && problems.length > 1) for (const problem of problems) output.note(problem);
    throw error;
  });

  const jobs: Omit<JobChange, "settings" | "retention">[] = [];
  for (const change of planned) {
    const { name, action, changes, notes } = change;
    const job_id = dryRun ? change.job_id : await applyJob(hub, change, context);
    jobs.push({ name, job_id, action, changes, notes });
    await output.lines([
      `${action === "none" ? "unchanged" : action} ${name}`,
      ...changes.map(describeDifference),
    ]);
    for (const note of notes) output.note(`note: ${name}: ${note}`);
  }
  const changed = formatCount(jobs.filter(({ action }) => action !== "none").length, "job");
  await output.result({ dry_run: dryRun, jobs }, () => [
    dryRun ? `This would change ${changed}. Nothing was changed.` : `Changed ${changed}.`,
  ]);
}

async function plan(path: string, context: Context): Promise<{ hub: Hub; planned: JobChange[] }> {
  const name = path === "-" ? "stdin" : path;
  const bytes = await (path === "-" ? readStdin(context.signal) : readFile(path)).catch((error: unknown) => {
    throw new HoldfastError("usage", `Cannot read ${name}: ${causeOf(error)}.`);
  });
  // Loaded here, so that other commands start without the YAML parser.
  const { parseJobsFile } = await import("../../core/config/parse.ts");
  const { planApply } = await import("../../core/config/plan-apply.ts");
  const file = parseJobsFile(bytes, name);

  const hub = context.connect();
  const { api } = hub;
  const names = new Set(file.jobs.map(({ entry }) => entry.name));
  const all = await collect((query) => api.listJobs({ query }));
  const jobs = await withPolicies(
    api,
    all.filter((job) => names.has(job.name)),
  );
  return { hub, planned: planApply(file, { ...(await loadDirectory(api)), jobs }) };
}

async function applyJob(hub: Hub, change: JobChange, context: Context): Promise<string> {
  const { name, job_id, action, settings, retention, encrypt = false } = change;
  const { api } = hub;
  try {
    if (job_id === null)
      return (await createJobOn(hub, { name, ...settings, retention }, encrypt, context)).id;
    const params = { job_id };
    // The policy first, since new settings may start a pass, which must not follow the old one.
    if (retention) await api.setRetention({ params, body: retention });
    if (action === "update" && Object.keys(settings).length > 0)
      await api.updateJob({ params, body: settings });
    return job_id;
  } catch (error) {
    if (!(error instanceof HoldfastError)) throw error;
    const message = `The job ${JSON.stringify(name)} was not fully applied, nor any after it: ${error.message}`;
    throw new HoldfastError(error.code, message, { cause: error });
  }
}

function describeDifference({ field, from, to }: Difference): string {
  if (from === undefined) return `  + ${field}: ${JSON.stringify(to)}`;
  if (to === undefined) return `  - ${field}: ${JSON.stringify(from)}`;
  return `  ~ ${field}: ${JSON.stringify(from)} -> ${JSON.stringify(to)}`;
}
