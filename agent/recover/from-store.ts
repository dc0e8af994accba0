// `holdfast restore --from`.

import { LATEST } from "../../core/api/constants.ts";
import { mapLimited } from "../../core/concurrency.ts";
import type { JobKey } from "../../core/crypto/job-key.ts";
import { authenticManifest } from "../../core/crypto/seal.ts";
import { damaged, HoldfastError } from "../../core/errors.ts";
import type { Manifest } from "../../core/format/manifest.ts";
import type { SnapshotReader } from "../../core/read/snapshot-reader.ts";
import { type FoundJob, findJobs } from "../../core/recover/find-jobs.ts";
import { readStored } from "../../core/recover/read-stored.ts";
import { readKeyFile } from "../../core/recover/stored-job.ts";
import { readSnapshots, type StoredSnapshot, type Unreadable } from "../../core/recover/stored-snapshots.ts";
import type { TreeLevel } from "../../core/restore/plan.ts";
import { quoted } from "../../core/stores/keys.ts";
import { readLock } from "../../core/targets/documents.ts";
import { formatBytes } from "../../core/units.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context } from "../context.ts";
import { givenPassphrase, passphraseSource } from "../keys/passphrase.ts";
import { formatTime, table } from "../terminal/format.ts";
import { type Pool, ThreadPool } from "../threads/pool.ts";
import { checkApart, openPlace, type Place } from "./place.ts";

const READS_AT_ONCE = 5;

interface Choice {
  job?: string;
  snapshot: string;
}

/** The snapshots of the one job that is there or was chosen, or else the jobs. */
export async function listStored(from: string, choice: Choice, context: Context): Promise<void> {
  const { output } = context;
  const jobs = await jobsAt(await openPlace(from, context), choice, context);
  const described = jobs.map(({ folder, last: { manifest } }) => ({
    job_id: manifest.job_id,
    name: manifest.job_name,
    folder,
    encrypted: Boolean(manifest.seal),
    last_snapshot_at: manifest.ended_at,
  }));
  const [job] = jobs;
  if (!job || jobs.length > 1) {
    await output.result({ jobs: described, items: [] }, () =>
      table(
        ["JOB", "LAST SNAPSHOT", "NAME"],
        described.map(({ job_id, last_snapshot_at, name }) => [job_id, formatTime(last_snapshot_at), name]),
      ),
    );
    return output.note("Add --job with a name or an id to see its snapshots.");
  }
  const items = await mapLimited(
    await snapshotsOf(job, choice, context),
    READS_AT_ONCE,
    async ({ manifest }) => {
      const { job_id, run_id, name, format, started_at, ended_at, source } = manifest;
      const { source_files, source_dirs, source_bytes } = manifest.summary;
      const pinned = ["locked", "unreadable"].includes(await readLock(job.store, run_id));
      return {
        job_id,
        run_id,
        name,
        format,
        started_at,
        ended_at,
        source,
        source_files,
        source_dirs,
        source_bytes,
        pinned,
      };
    },
  );
  await output.result({ jobs: described, items }, () =>
    table(
      ["SNAPSHOT", "TIME", "FILES>", "SIZE>", "FORMAT", "PINNED", "NAME"],
      items.map((item) => [
        item.run_id,
        formatTime(item.ended_at),
        item.source_files,
        formatBytes(item.source_bytes),
        item.format,
        item.pinned ? "yes" : null,
        item.name,
      ]),
    ),
  );
}

export async function openStored(
  from: string,
  choice: Choice & { treeLevel: TreeLevel },
  context: Context,
): Promise<{
  reader: SnapshotReader;
  manifest: StoredSnapshot["manifest"];
  pool: Pool;
  checkDestination(to: string): void;
}> {
  const { output, signal } = context;
  const place = await openPlace(from, context);
  const [job, ...others] = await jobsAt(place, choice, context);
  if (!job || others.length > 0) {
    const message = `${place.shown} holds several jobs. Choose one with --job, or give its own folder: ${namesOf([job as FoundJob, ...others])}.`;
    throw new HoldfastError("usage", message);
  }
  const [snapshot = job.last] = await snapshotsOf(job, choice, context);
  const file = await readKeyFile(job.store, snapshot.manifest);
  const key = file && (await context.keyring.unlock(file, `The job ${quoted(snapshot.manifest.job_name)}`));
  const manifest = key ? await authenticated(key, snapshot.manifest) : snapshot.manifest;
  if (!key && givenPassphrase(passphraseSource(context.flags().passphraseFile)) !== undefined)
    output.warn("A passphrase was given, but this snapshot is not encrypted, so nothing vouches for it.");
  const pool = new ThreadPool().withKey(key);
  const reader = await readStored(job.store, snapshot, {
    codec: threadedCodec(pool),
    signal,
    onUnreadable: ({ key, message }) => output.warn(`${job.folder}${key}: ${message}`),
    onProgress: (done, total) => output.status(`Reading the packs' tables: ${done} of ${total}`),
  });
  const checkDestination = (to: string): void => checkApart(place, job.folder, to, choice.treeLevel);
  return { reader, manifest, pool, checkDestination };
}

/** A copy in a folder format has no seal, so one that lies beside a key file is refused too. */
function authenticated(key: JobKey, manifest: StoredSnapshot["manifest"]): Promise<Manifest> {
  if (manifest.format === "chunked_v1") return authenticManifest(key, manifest);
  throw damaged(`The snapshot ${manifest.run_id} is not authentic: it is plain, and its job is encrypted.`);
}

/** At least one. */
async function jobsAt(place: Place, { job, snapshot }: Choice, context: Context): Promise<FoundJob[]> {
  const { jobs, unreadable } = await findJobs(place.store);
  const chosen = jobs.filter(
    ({ last }) => job === undefined || [last.manifest.job_id, last.manifest.job_name].includes(job),
  );
  if (job === undefined || chosen.length === 0) report(unreadable, context);
  if (jobs.length === 0) {
    const message = `No backup that can be read lies at ${place.shown}. Give a target's base, a job's folder, one run's, or a hub's data folder.`;
    throw new HoldfastError("not_found", message);
  }
  if (chosen.length === 0)
    throw new HoldfastError(
      "not_found",
      `${place.shown} holds no job ${quoted(job ?? "")}. It has ${namesOf(jobs)}.`,
    );
  if (snapshot === LATEST || chosen.length === 1) return chosen;
  const holding = await mapLimited(chosen, READS_AT_ONCE, async (one) =>
    (await one.candidates()).some(({ name }) => name === snapshot) ? [one] : [],
  );
  if (holding.flat().length === 0) throw noSnapshot(snapshot);
  return holding.flat();
}

/** Newest first, and at least one. */
async function snapshotsOf(job: FoundJob, { snapshot }: Choice, context: Context): Promise<StoredSnapshot[]> {
  const all = await job.candidates();
  const named = all.filter(({ name }) => name === snapshot);
  const { snapshots, unreadable } = await readSnapshots(job.store, named.length > 0 ? named : all);
  report(
    unreadable.map(({ key, message }) => ({ key: job.folder + key, message })),
    context,
  );
  const chosen = snapshots.filter(({ manifest }) => snapshot === LATEST || manifest.run_id === snapshot);
  if (chosen.length === 0) throw noSnapshot(snapshot);
  return chosen;
}

/** The one that cannot be read may be the newest, so the command does not end in full success. */
function report(unreadable: Unreadable[], context: Context): void {
  for (const { key, message } of unreadable) context.output.warn(`Passed over ${key}: ${message}`);
  if (unreadable.length > 0) context.outcome = "skipped";
}

function noSnapshot(runId: string): HoldfastError {
  return new HoldfastError(
    "not_found",
    `No snapshot ${quoted(runId)} can be read there. Leave out --to and --snapshot to list them.`,
  );
}

function namesOf(jobs: FoundJob[]): string {
  return jobs.map(({ last: { manifest } }) => `${quoted(manifest.job_name)} (${manifest.job_id})`).join(", ");
}
