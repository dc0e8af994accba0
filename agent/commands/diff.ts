import type { Command } from "commander";
import { LATEST } from "../../core/api/constants.ts";
import type { ApiChange } from "../../core/api/schemas/entries.ts";
import { toBase64Url } from "../../core/names.ts";
import type { Context } from "../context.ts";
import { examples, jobOption, limitOption, nonEmpty, rawOption, snapshotPath } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { openContents } from "../hub/contents.ts";
import { resolveRunId } from "../hub/run-id.ts";

interface DiffFlags {
  job: string;
  path?: string;
  raw?: boolean;
  limit?: number;
}

export function defineDiff(program: Command, context: Context): void {
  program
    .command("diff")
    .description("list what changed between two snapshots")
    .argument("<base>", "the earlier snapshot", nonEmpty)
    .argument("[run-id]", "the later snapshot", nonEmpty, LATEST)
    .addOption(jobOption())
    .option("--path <path>", "only below this folder")
    .addOption(rawOption())
    .addOption(limitOption())
    .addHelpText("after", examples("holdfast diff 0195a1b2c3d4e5f6a7b8c9d0 --job project --path src"))
    .action((base: string, runId: string, flags: DiffFlags) => diff(base, runId, flags, context));
}

async function diff(base: string, runId: string, flags: DiffFlags, context: Context): Promise<void> {
  const hub = await openContents(flags.job, context);
  const params = { ...hub.params, run_id: await resolveRunId(hub, runId) };
  const query = {
    base: await resolveRunId(hub, base),
    raw_path: toBase64Url(snapshotPath(flags.path ?? "", flags)),
  };
  const items = await collect(
    (page) => hub.api.diffSnapshots({ params, query: { ...query, ...page } }),
    flags.limit,
  );
  await context.output.list(items, "Nothing changed.", () => items.map(describe));
}

function describe({ change, path, before, after }: ApiChange): string {
  return `${change.padEnd(8)}  ${path}${(after ?? before)?.kind === "dir" ? "/" : ""}`;
}
