import type { Command } from "commander";
import { readableOf } from "../../core/read/copies.ts";
import { withHubSnapshot } from "../../core/read/from-hub.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { type VerifyResult, verifySnapshot } from "../../core/verify/verify.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context } from "../context.ts";
import { examples, jobOption, nonEmpty, snapshotOption } from "../flags.ts";
import { findNode, findTarget } from "../hub/find-named.ts";
import { reportRun } from "../hub/wait-for-run.ts";
import { ProgressBar } from "../terminal/progress.ts";
import { ThreadPool } from "../threads/pool.ts";

interface VerifyFlags {
  job: string;
  snapshot: string;
  readData?: boolean;
  target?: string;
  node?: string;
}

export function defineVerify(program: Command, context: Context): void {
  program
    .command("verify")
    .description("check that a snapshot is whole, and name what is damaged")
    .addOption(jobOption())
    .addOption(snapshotOption())
    .option("--read-data", "also download all content and check it against its hashes")
    .option("--target <name>", "the copy to check; by default the first", nonEmpty)
    .option("--node <name>", "have this node's agent do the reading, and wait for it", nonEmpty)
    .addHelpText(
      "after",
      examples("holdfast verify --job project", "holdfast verify --job project --read-data"),
    )
    .action((flags: VerifyFlags) => verify(flags, context));
}

async function verify(flags: VerifyFlags, context: Context): Promise<void> {
  const { output, signal, clock } = context;
  const { readData = false } = flags;
  const hub = await context.openJob(flags.job);
  const { api, direct, job } = hub;
  const params = { ...hub.params, run_id: flags.snapshot };
  // One copy alone, since falling back on another would hide its damage.
  const target_id =
    flags.target === undefined
      ? readableOf(await api.getSnapshot({ params }))?.copies[0]?.target_id
      : (await findTarget(api, flags.target)).id;
  if (flags.node !== undefined) {
    const body = { node_id: (await findNode(api, flags.node)).id, target_id, read_data: readData };
    return reportRun((await api.verifyOnNode({ params, body })).run_id, hub, context);
  }
  const snapshot = {
    ...direct,
    codec: threadedCodec(new ThreadPool().withKey(await context.keyring.keyOf(hub.login, job))),
    jobId: job.id,
    runId: flags.snapshot,
    targetId: target_id,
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
