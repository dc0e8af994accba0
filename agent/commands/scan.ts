import type { Command } from "commander";
import type { TargetScan } from "../../core/api/schemas/jobs.ts";
import { type Directory, nameOf } from "../../core/config/hub-state.ts";
import type { Context } from "../context.ts";
import { examples, jobOption, name } from "../flags.ts";
import { loadDirectory } from "../hub/directory.ts";
import { findTarget } from "../hub/find-named.ts";

const FINDINGS = ["missing", "damaged", "adopted", "unknown"] as const;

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
  const { api, params } = await context.openJob(job);
  const directory = await loadDirectory(api);
  const scanOnce = async (target_id?: string): Promise<TargetScan[]> =>
    (await api.scanJob({ params, body: { target_id } })).targets;

  const targets: TargetScan[] = [];
  for (let found of await scanOnce(target && (await findTarget(api, target)).id)) {
    // One request adopts only so many.
    while (found.has_more) {
      const [next] = await scanOnce(found.target_id);
      if (!next) break;
      const [missing, damaged] = [union(found.missing, next.missing), union(found.damaged, next.damaged)];
      found = { ...next, missing, damaged, adopted: union(found.adopted, next.adopted) };
      if (next.adopted.length === 0) break;
    }
    targets.push(found);
  }
  if (targets.some(({ error }) => error !== null)) context.outcome = "failed";
  await context.output.result({ targets }, () => targets.flatMap((one) => describeScan(one, directory)));
}

function union(first: string[], second: string[]): string[] {
  return [...new Set([...first, ...second])];
}

function describeScan(scan: TargetScan, { targets }: Directory): string[] {
  const counts = FINDINGS.map((finding) => `${scan[finding].length} ${finding}`).join(", ");
  const summary =
    scan.error === null ? `${scan.checked} checked, ${counts}` : `could not be scanned: ${scan.error}`;
  return [
    `${nameOf(targets, scan.target_id)}: ${summary}`,
    ...FINDINGS.flatMap((finding) => scan[finding].map((item) => `  ${finding}  ${item}`)),
    ...(scan.has_more ? ["  There is more to look at. Scan again."] : []),
  ];
}
