import type { Command } from "commander";
import type { ApiEntry } from "../../core/api/schemas/entries.ts";
import { toBase64Url } from "../../core/names.ts";
import { formatBytes } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { examples, jobOption, rawOption, snapshotOption, snapshotPath } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { openContents } from "../hub/contents.ts";
import { resolveRunId } from "../hub/run-id.ts";
import { formatEntryMode, formatEntryPath } from "../terminal/entries.ts";
import { formatTime, table } from "../terminal/format.ts";

interface LsFlags {
  job: string;
  snapshot: string;
  recursive?: boolean;
  long?: boolean;
  raw?: boolean;
}

export function defineLs(program: Command, context: Context): void {
  program
    .command("ls")
    .description("list a folder of a snapshot")
    .argument("[path]", "a folder or a file inside the snapshot", "")
    .addOption(jobOption())
    .addOption(snapshotOption())
    .option("-r, --recursive", "everything below it")
    .option("-l, --long", "with mode, owner, size and time")
    .addOption(rawOption())
    .addHelpText("after", examples("holdfast ls --job project", "holdfast ls src --job project -rl"))
    .action((path: string, flags: LsFlags) => list(path, flags, context));
}

async function list(path: string, flags: LsFlags, context: Context): Promise<void> {
  const hub = await openContents(flags.job, context);
  const params = { ...hub.params, run_id: await resolveRunId(hub, flags.snapshot) };
  const items: ApiEntry[] = [];
  const visit = async (raw_path: string): Promise<void> => {
    for (const entry of await collect((page) =>
      hub.api.listEntries({ params, query: { raw_path, ...page } }),
    )) {
      items.push(entry);
      if (flags.recursive && entry.kind === "dir") await visit(entry.raw_path);
    }
  };
  await visit(toBase64Url(snapshotPath(path, flags)));
  await context.output.list(items, "The folder is empty.", () =>
    flags.long ? longListing(items) : items.map(formatEntryPath),
  );
}

function longListing(entries: ApiEntry[]): string[] {
  return table(
    ["MODE", "OWNER", "SIZE>", "MODIFIED", "PATH"],
    entries.map((entry) => [
      formatEntryMode(entry),
      entry.uid === null ? null : `${entry.uid}:${entry.gid}`,
      formatBytes(entry.size),
      formatTime(entry.modified_at),
      formatEntryPath(entry),
    ]),
  );
}
