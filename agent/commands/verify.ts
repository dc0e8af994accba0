import { type Command, Option } from "commander";
import type { Snapshot } from "../../core/api/schemas/snapshots.ts";
import { HoldfastError, notFound } from "../../core/errors.ts";
import { readableOf } from "../../core/read/copies.ts";
import { requireAsked } from "../../core/read/from-hub.ts";
import { formatCount } from "../../core/units.ts";
import { anyShare } from "../../core/verify/share.ts";
import { verifyThroughHub } from "../../core/verify/through-hub.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context, JobOnHub } from "../context.ts";
import { examples, integer, jobOption, nonEmpty, snapshotOption } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { findNode, findTarget } from "../hub/find-named.ts";
import { namesOfIds } from "../hub/names-of-ids.ts";
import { reportRun, waitForVerification } from "../hub/wait-for-run.ts";
import { ProgressBar } from "../terminal/progress.ts";
import { describeVerification, hasFailed, type Verification } from "../terminal/verification.ts";
import { ThreadPool } from "../threads/pool.ts";

interface VerifyFlags {
  job: string;
  snapshot: string;
  all?: boolean;
  readData?: boolean;
  readPercent?: number;
  target?: string;
  node?: string;
  onHub?: boolean;
}

/** Run ids, by target. */
type Copies = Map<string, string[]>;

export function defineVerify(program: Command, context: Context): void {
  program
    .command("verify")
    .description("check that snapshots are whole, and name what is damaged")
    .addOption(jobOption())
    .addOption(snapshotOption())
    .addOption(
      new Option("--all", "every snapshot, reading shared data once").conflicts(["snapshot", "node"]),
    )
    .option("--read-data", "also download all content and check it against its hashes")
    .addOption(
      new Option("--read-percent <number>", "read only this much of the content")
        .argParser(integer(0, 100))
        .conflicts("readData"),
    )
    .option("--target <name>", "the copy to check; by default the first, and with --all every one", nonEmpty)
    .option("--node <name>", "have this node's agent do the reading, and wait for it", nonEmpty)
    .addOption(
      new Option(
        "--on-hub",
        "have the hub verify every snapshot, as its schedule does, and wait for it",
      ).conflicts(["snapshot", "node"]),
    )
    .addHelpText(
      "after",
      examples(
        "holdfast verify --job project --read-data",
        "holdfast verify --job project --all --read-percent 10",
        "holdfast verify --job project --on-hub --read-data",
      ),
    )
    .action((flags: VerifyFlags) => verify(flags, context));
}

async function verify(flags: VerifyFlags, context: Context): Promise<void> {
  const hub = await context.openJob(flags.job);
  const { api, params } = hub;
  const read_percent = flags.readData ? 100 : (flags.readPercent ?? 0);
  const target_id = flags.target && (await findTarget(api, flags.target)).id;
  const body = { target_id, read_percent };
  if (flags.onHub || (flags.all && hub.job.format === "volume_v1"))
    return waitForVerification((await api.verifyJob({ params, body })).run_ids, hub, context);
  if (flags.all) return verifyHere(await allCopies(hub, target_id), read_percent, flags, hub, context);

  const snapshot = await api.getSnapshot({ params: { ...params, run_id: flags.snapshot } });
  const { run_id } = snapshot;
  requireAsked(flags.snapshot, run_id);
  const copy = readableOf(snapshot)?.copies.find((one) => one.target_id === (target_id ?? one.target_id));
  if (!copy)
    throw new HoldfastError("snapshot_gone", `The snapshot ${run_id} has no such copy, or is deleted.`);
  if (flags.node === undefined && copy.format !== "volume_v1")
    return verifyHere(new Map([[copy.target_id, [run_id]]]), read_percent, flags, hub, context);
  const node_id = flags.node && (await findNode(api, flags.node)).id;
  const queued = await api.verifyOnNode({
    params: { ...params, run_id },
    body: { node_id, target_id: copy.target_id, read_percent },
  });
  return reportRun(queued.run_id, hub, context);
}

function listSnapshots({ api, params }: JobOnHub, damaged?: true): Promise<Snapshot[]> {
  return collect((page) =>
    api.listSnapshots({ params, query: { status: ["present", "error"], damaged, ...page } }),
  );
}

async function allCopies(hub: JobOnHub, targetId: string | undefined): Promise<Copies> {
  const copies: Copies = new Map();
  for (const snapshot of await listSnapshots(hub)) {
    for (const { target_id, format } of readableOf(snapshot)?.copies ?? []) {
      if (format === "volume_v1" || target_id !== (targetId ?? target_id)) continue;
      if (!copies.has(target_id)) copies.set(target_id, []);
      copies.get(target_id)?.push(snapshot.run_id);
    }
  }
  if (copies.size === 0) throw notFound("A snapshot to verify");
  return copies;
}

async function verifyHere(
  copies: Copies,
  read_percent: number,
  flags: VerifyFlags,
  hub: JobOnHub,
  context: Context,
): Promise<void> {
  const { output, signal, clock, keyring } = context;
  const { job } = hub;
  const codec = threadedCodec(
    new ThreadPool().withKey(await keyring.keyOf(hub.login, { ...job, name: flags.job })),
  );
  const bar = new ProgressBar(output, clock);
  const found: Verification = {
    ...{ job_id: job.id, read_data: read_percent > 0, read_percent, recorded: true },
    ...{ snapshots: [], damaged_snapshots: [], damaged_packs: [], unreadable_packs: [] },
  };
  for (const [target_id, runIds] of copies) {
    const result = await verifyThroughHub({
      ...hub.direct,
      ...{
        codec,
        signal,
        jobId: job.id,
        targetId: target_id,
        runIds,
        share: anyShare(read_percent, Math.random()),
      },
      onProgress: ({ done_bytes, done_files, total_bytes }) =>
        bar.update({
          doneBytes: done_bytes,
          totalBytes: total_bytes,
          detail: formatCount(done_files, "file"),
        }),
    });
    found.snapshots = found.snapshots.concat(result.snapshots.map((one) => ({ ...one, target_id })));
    found.damaged_packs = found.damaged_packs.concat(result.damaged_packs);
    found.unreadable_packs = found.unreadable_packs.concat(result.unreadable_packs);
    found.recorded &&= result.recorded;
  }
  const damaged = [
    ...found.snapshots.filter(({ problems }) => problems.length > 0),
    ...(await listSnapshots(hub, true)),
  ];
  found.damaged_snapshots = [...new Set(damaged.map(({ run_id }) => run_id))];
  if (hasFailed(found)) context.outcome = "failed";
  const { snapshots, ...rest } = found;
  const nameOf = await namesOfIds(hub.api, context);
  await output.result(flags.all ? found : { ...snapshots[0], ...rest }, () =>
    describeVerification(found, copies.size, nameOf),
  );
}
