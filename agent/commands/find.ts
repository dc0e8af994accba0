import type { Command } from "commander";
import { formatBytes } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { examples, jobOption, limitOption, nonEmpty } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { openContents } from "../hub/contents.ts";
import { resolveRunId } from "../hub/run-id.ts";
import { formatEntryPath } from "../terminal/entries.ts";
import { formatTime, table } from "../terminal/format.ts";

interface FindFlags {
  job: string;
  snapshot?: string;
  regex?: boolean;
  limit?: number;
}

export function defineFind(program: Command, context: Context): void {
  program
    .command("find")
    .description("find a name across a job's snapshots, newest first")
    .argument("<pattern>", "a part of a name, or a glob", nonEmpty)
    .addOption(jobOption())
    .option("--snapshot <run-id>", "only in this snapshot, or in `latest`", nonEmpty)
    .option("--regex", "the pattern is a regular expression in RE2 syntax")
    .addOption(limitOption())
    .addHelpText(
      "after",
      examples("holdfast find invoice --job home", "holdfast find '*.xlsx' --job home --snapshot latest"),
    )
    .action((pattern: string, flags: FindFlags) => find(pattern, flags, context));
}

async function find(pattern: string, flags: FindFlags, context: Context): Promise<void> {
  const hub = await openContents(flags.job, context);
  const query = {
    pattern,
    regex: flags.regex,
    run_id: flags.snapshot && (await resolveRunId(hub, flags.snapshot)),
  };
  const items = await collect(
    (page) => hub.api.findEntries({ params: hub.params, query: { ...query, ...page } }),
    flags.limit,
  );
  await context.output.list(items, "Nothing matches.", () =>
    table(
      ["SNAPSHOT", "TIME", "SIZE>", "PATH"],
      items.map(({ snapshot, entry }) => [
        snapshot.run_id,
        formatTime(snapshot.ended_at),
        formatBytes(entry.size),
        formatEntryPath(entry),
      ]),
    ),
  );
}
