import type { Command } from "commander";
import { joinSpans } from "../../core/browse/join-spans.ts";
import { toBase64Url } from "../../core/names.ts";
import { formatBytes } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { examples, jobOption, nonEmpty, rawOption, snapshotPath } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { openContents } from "../hub/contents.ts";
import { formatTime, table } from "../terminal/format.ts";

interface HistoryFlags {
  job: string;
  raw?: boolean;
}

export function defineHistory(program: Command, context: Context): void {
  program
    .command("history")
    .description("list one path's versions, and where it was absent")
    .argument("<path>", "the path inside the snapshots", nonEmpty)
    .addOption(jobOption())
    .addOption(rawOption())
    .addHelpText("after", examples("holdfast history notes/todo.txt --job project"))
    .action((path: string, flags: HistoryFlags) => history(path, flags, context));
}

async function history(path: string, flags: HistoryFlags, context: Context): Promise<void> {
  const raw_path = toBase64Url(snapshotPath(path, flags));
  const { api, params } = await openContents(flags.job, context);
  const items = joinSpans(
    await collect((page) => api.getFileHistory({ params, query: { raw_path, ...page } })),
  );
  await context.output.list(items, "The job has no snapshot.", () =>
    table(
      ["NEWEST SNAPSHOT", "FROM", "TO", "SNAPSHOTS>", "SIZE>", "MODIFIED"],
      items.map(({ newest, oldest, snapshot_count, entry }) => [
        newest.run_id,
        formatTime(oldest.ended_at),
        formatTime(newest.ended_at),
        snapshot_count,
        entry ? formatBytes(entry.size) : "absent",
        formatTime(entry?.modified_at ?? null),
      ]),
    ),
  );
}
