import type { Command } from "commander";
import { throwIfCancelled } from "../../core/concurrency.ts";
import { HoldfastError } from "../../core/errors.ts";
import type { Entry, FileEntry } from "../../core/format/entry.ts";
import { type ByteString, toText } from "../../core/names.ts";
import { withHubSnapshot } from "../../core/read/from-hub.ts";
import { streamFile } from "../../core/read/stream-file.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context } from "../context.ts";
import { examples, jobOption, rawOption, snapshotOption, snapshotPath } from "../flags.ts";
import { ThreadPool } from "../threads/pool.ts";

interface CatFlags {
  job: string;
  snapshot: string;
  raw?: boolean;
}

export function defineCat(program: Command, context: Context): void {
  program
    .command("cat")
    .description("write one file of a snapshot to stdout")
    .argument("<path>", "the file's path inside the snapshot")
    .addOption(jobOption())
    .addOption(snapshotOption())
    .addOption(rawOption())
    .addHelpText(
      "after",
      examples("holdfast cat notes/todo.txt --job project", "holdfast cat dump.sql --job db | psql"),
    )
    .action((path: string, flags: CatFlags) => cat(snapshotPath(path, flags), flags, context));
}

async function cat(path: ByteString, flags: CatFlags, context: Context): Promise<void> {
  const { output, signal } = context;
  if (output.isJson)
    throw new HoldfastError(
      "usage",
      "cat writes the file's bytes, not JSON. `holdfast ls --json` describes a file.",
    );
  const { direct, job, key } = await context.unlockJob(flags.job);
  const snapshot = {
    ...direct,
    codec: threadedCodec(new ThreadPool().withKey(key)),
    jobId: job.id,
    runId: flags.snapshot,
  };
  await withHubSnapshot(snapshot, async (reader) => {
    for await (const part of streamFile(reader, asFile(await reader.find(path), path))) {
      await output.bytes(part);
      throwIfCancelled(signal);
      if (output.isClosed) return;
    }
  });
}

function asFile(entry: Entry | undefined, path: ByteString): FileEntry {
  if (entry?.kind === "file") return entry;
  const quoted = JSON.stringify(toText(path));
  if (!entry) throw new HoldfastError("not_found", `The snapshot has no ${quoted}.`);
  const kind = entry.kind === "dir" ? "a folder" : `a link to ${JSON.stringify(toText(entry.target))}`;
  throw new HoldfastError("not_found", `${quoted} is ${kind}, not a file.`);
}
