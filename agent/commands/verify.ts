import type { Command } from "commander";
import { withHubSnapshot } from "../../core/read/from-hub.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { type VerifyResult, verifySnapshot } from "../../core/verify/verify.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context } from "../context.ts";
import { examples, jobOption, snapshotOption } from "../flags.ts";
import { ProgressBar } from "../terminal/progress.ts";
import { ThreadPool } from "../threads/pool.ts";

interface VerifyFlags {
  job: string;
  snapshot: string;
  readData?: boolean;
}

export function defineVerify(program: Command, context: Context): void {
  program
    .command("verify")
    .description("check that a snapshot is whole, and name what is damaged")
    .addOption(jobOption())
    .addOption(snapshotOption())
    .option("--read-data", "also download all content and check it against its hashes")
    .addHelpText(
      "after",
      examples("holdfast verify --job project", "holdfast verify --job project --read-data"),
    )
    .action((flags: VerifyFlags) => verify(flags, context));
}

async function verify(flags: VerifyFlags, context: Context): Promise<void> {
  const { output, signal, clock } = context;
  const { readData = false } = flags;
  const { direct, job } = await context.openJob(flags.job);
  const snapshot = {
    ...direct,
    codec: threadedCodec(new ThreadPool()),
    jobId: job.id,
    runId: flags.snapshot,
  };
  const bar = new ProgressBar(output, clock);
  const result = await withHubSnapshot(snapshot, async (reader, run_id) => {
    // A root that cannot be read is reported with the other problems.
    const root = await reader.root().catch(() => undefined);
    const verified = await verifySnapshot(reader, {
      readData,
      signal,
      onProgress: ({ done_bytes, done_files }) =>
        bar.update({
          doneBytes: done_bytes,
          totalBytes: root?.size,
          detail: formatCount(done_files, "file"),
        }),
    });
    return { job_id: job.id, run_id, read_data: readData, ...verified };
  });
  if (result.problems.length > 0) context.outcome = "failed";
  await output.result(result, () => describe(result, result.run_id, readData));
}

function describe(
  { files, folders, bytes, problems }: VerifyResult,
  runId: string,
  readData: boolean,
): string[] {
  const counts = `${formatCount(files, "file")}, ${formatCount(folders, "folder")}, ${formatBytes(bytes)}`;
  if (problems.length > 0) {
    return [
      ...problems.map(({ path, message }) => `damaged ${path || "."}: ${message}`),
      `Snapshot ${runId} is damaged: ${formatCount(problems.length, "problem")} in ${counts}.`,
    ];
  }
  return readData
    ? [`Snapshot ${runId} is intact: ${counts} read and checked.`]
    : [`The structure of snapshot ${runId} is intact: ${counts}. Add --read-data to check the content too.`];
}
