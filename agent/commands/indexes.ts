import type { Command } from "commander";
import { applyPatch, rollPatch } from "../../core/patch/apply.ts";
import { indexText } from "../../core/patch/index-text.ts";
import { readPatch } from "../../core/patch/patch-text.ts";
import type { Context } from "../context.ts";
import { digests, openIndex, openText, saveFile } from "../disk/packages.ts";
import { examples, jobOption, nonEmpty } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { formatTime, table } from "../terminal/format.ts";

export function defineIndexes(program: Command, context: Context): void {
  program
    .command("indexes")
    .description("list each snapshot's time and the names of its index and patch, oldest first")
    .addOption(jobOption())
    .action(async ({ job }: { job: string }) => {
      const { api, params } = await context.openJob(job);
      const items = await collect((query) => api.listHistory({ params, query }), undefined);
      const rows = items.map(({ run_id, time_at, index, patch }) => [
        run_id,
        formatTime(time_at),
        index,
        patch,
      ]);
      await context.output.list(items, "The job has no snapshots.", () =>
        table(["SNAPSHOT", "TIME", "INDEX", "PATCH"], rows),
      );
    });

  program
    .command("patch")
    .description("apply a patch to an index, or undo it")
    .argument("<index>", "an index, or a package", nonEmpty)
    .argument("<patch>", "the patch", nonEmpty)
    .option("--roll", "undo the patch")
    .requiredOption("--out <file>", "where to write the resulting index", nonEmpty)
    .addHelpText("after", examples("holdfast patch monday.index tuesday.patch --out tuesday.index"))
    .action(async (indexPath: string, patchPath: string, { roll, out }: { roll?: boolean; out: string }) => {
      const patch = await readPatch(await openText(patchPath));
      const index = await (roll ? rollPatch : applyPatch)(await openIndex(indexPath), patch, digests);
      await saveFile(out, indexText(index)());
      await context.output.result({ index: index.name, path: out }, () => [
        `Wrote the index ${index.name} to ${out}.`,
      ]);
    });
}
