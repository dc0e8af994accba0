import { type Command, Option } from "commander";
import type { Snapshot } from "../../core/api/schemas/snapshots.ts";
import { sourceOf } from "../../core/crypto/seal.ts";
import { HoldfastError } from "../../core/errors.ts";
import { type SyncResult, syncSnapshot } from "../../core/sync/sync.ts";
import { formatBytes } from "../../core/units.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context, JobOnHub } from "../context.ts";
import { encryptOption, examples, jobOption, name, nonEmpty, snapshotOption } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import type { Hub } from "../hub/connect.ts";
import { findJob } from "../hub/find-job.ts";
import { resolveLogin, resolveUrl } from "../hub/settings.ts";
import { ensureJob } from "../keys/ensure-job.ts";
import { showCopying } from "../terminal/progress.ts";
import { ThreadPool } from "../threads/pool.ts";

interface SyncFlags {
  job: string;
  to?: string;
  from?: string;
  peerToken?: string;
  peerJob?: string;
  snapshot: string;
  all?: boolean;
  encrypt?: boolean;
}

export function defineSync(program: Command, context: Context): void {
  program
    .command("sync")
    .summary("copy a job's snapshots to or from another hub")
    .description(
      "Give a job on the receiving hub an exact copy of a snapshot, sending only what it lacks. The data " +
        "passes through this command, so neither hub learns the other's token. An interrupted sync resumes " +
        "when it is run again, and no sync deletes a snapshot.",
    )
    .addOption(jobOption("the job's name; the receiver's is created on first use"))
    .addOption(new Option("--to <url>", "send to this hub").argParser(nonEmpty).conflicts("from"))
    .option("--from <url>", "fetch from this hub", nonEmpty)
    .addOption(
      new Option("--peer-token <token>", "a token of that hub, unless it is this one").env(
        "HOLDFAST_PEER_TOKEN",
      ),
    )
    .option("--peer-job <name>", "the job's name on that hub, if it differs", name)
    .addOption(snapshotOption())
    .addOption(
      new Option(
        "--all",
        "every snapshot that the receiver lacks, with its own time; needs manage there",
      ).conflicts("snapshot"),
    )
    .addOption(encryptOption())
    .addHelpText(
      "after",
      examples(
        "HOLDFAST_PEER_TOKEN=... holdfast sync --job project --to https://backup.example.com",
        "HOLDFAST_PEER_TOKEN=... holdfast sync --job project --from https://backup.example.com --all",
      ),
    )
    .action((flags: SyncFlags) => sync(flags, context));
}

async function sync(flags: SyncFlags, context: Context): Promise<void> {
  const url = flags.to ?? flags.from;
  if (url === undefined) throw new HoldfastError("usage", "Give --to or --from. See --help.");
  const own = { hub: context.connect(), name: flags.job };
  // Another hub must never be sent this one's token.
  const token = flags.peerToken || (resolveUrl(url) === own.hub.login.url && own.hub.login.token);
  if (!token) throw new HoldfastError("usage", `Set HOLDFAST_PEER_TOKEN to a token of ${url}.`);
  const peer = {
    hub: context.connect(resolveLogin({ url, token })),
    name: flags.peerJob ?? flags.job,
  };
  const [from, to] = flags.to === undefined ? [peer, own] : [own, peer];

  const original = await findJob(from.hub.api, from.name);
  const sender = withJob(from.hub, original);
  const senderKey = await context.keyring.keyOf(from.hub.login, { ...original, name: from.name });
  const offered = flags.all
    ? await snapshotsOf(sender)
    : [await sender.api.getSnapshot({ params: { ...sender.params, run_id: flags.snapshot } })];
  // A new receiver shares an encrypted sender's key, so that both name their chunks alike.
  const { encryption } = original;
  if (encryption) await to.hub.api.ensureJob({ body: { name: to.name, encryption } });
  const { job, key, recovery_key } = await ensureJob(
    to.hub,
    to.name,
    flags.encrypt === true || Boolean(encryption),
    context,
  );
  const { id } = job;
  const receiver = { ...to.hub, params: { job_id: id } };
  const keyOf = ({ root, ended_at, source_files, source_bytes }: Snapshot): string =>
    `${key?.id === senderKey?.id ? root : [source_files, source_bytes]}/${ended_at}`;
  const held = new Set(flags.all ? (await snapshotsOf(receiver)).map(keyOf) : []);

  const pool = new ThreadPool();
  const codec = threadedCodec(pool.withKey(key));
  const fallback = { client: "command" as const, host: new URL(sender.api.url).host, path: "" };
  const items: SyncResult[] = [];
  for (const snapshot of offered.filter((offer) => !held.has(keyOf(offer)))) {
    const { run_id, name, ended_at, caveat } = snapshot;
    const source = await sourceOf(snapshot, senderKey);
    const result = await syncSnapshot({
      sender: {
        ...sender.direct,
        jobId: sender.params.job_id,
        codec: threadedCodec(pool.withKey(senderKey)),
      },
      runId: run_id,
      receiver: {
        ...receiver.direct,
        ...{ jobId: id, codec, origin: source ?? fallback, onProgress: showCopying(context) },
        ...{ name: name ?? undefined, caveat, timeAt: flags.all ? ended_at : undefined },
      },
      isForced: flags.all,
    });
    if (!result.copied) continue;
    items.push(result);
    await context.output.lines([
      `Copied ${run_id} as ${result.run_id}; fetched ${formatBytes(result.fetched_bytes)}.`,
    ]);
  }
  await context.output.result({ job_id: id, items, recovery_key }, () =>
    items.length > 0 ? [] : ["The receiver is up to date."],
  );
}

type Side = Omit<JobOnHub, "job">;

function withJob(hub: Hub, { id }: { id: string }): Side {
  return { ...hub, params: { job_id: id } };
}

/** Oldest first. */
async function snapshotsOf({ api, params }: Side): Promise<Snapshot[]> {
  const snapshots = await collect((page) =>
    api.listSnapshots({ params, query: { status: ["present"], ...page } }),
  );
  return snapshots.reverse();
}
