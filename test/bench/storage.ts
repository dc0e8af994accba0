import { MAX_BLOCKS_PER_REQUEST } from "../../core/api/constants.ts";
import { slices } from "../../core/concurrency.ts";
import { packKey } from "../../core/format/manifest.ts";
import { NO_PROGRESS, withHubRun } from "../../core/runs/hub-run.ts";
import { hubSink } from "../../core/runs/hub-sink.ts";
import { startHubRun } from "../../core/runs/start.ts";
import { seededBytes } from "../../core/testing/primitives.ts";
import { DAY } from "../../core/time.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { BLOCK_BYTES, BLOCKS_PER_PACK } from "../../durable-objects/job/testing/seed.ts";
import { type S3Server, startS3 } from "../support/servers/s3.ts";
import { printBill } from "./bill.ts";
import { drain, type MeteredHub, withMeteredHub } from "./metered/hub.ts";
import { atTwoSizes, check, printCases } from "./metered/limits.ts";
import { expectSucceeded, verifyJob } from "./metered/runs.ts";
import type { Settings } from "./tools.ts";

const MIB = 1024 * 1024;
const FILE_BYTES = 320 * MIB;
const BLOCKS = 1_000_000;
const DAYS = 20;

/** A large file's life in a job, the index of a terabyte, and the bill that follows from their counts. */
export async function benchStorage({ scratch }: Settings): Promise<void> {
  const s3 = await startS3();
  const sizes = { fileBytes: FILE_BYTES, blocks: BLOCKS };
  try {
    const file = await atTwoSizes(
      [FILE_BYTES / 10, FILE_BYTES],
      { titleOf: (bytes) => `A file of ${formatBytes(bytes)}`, grows: /./ },
      (bytes) =>
        withMeteredHub(scratch, async (hub) => void Object.assign(sizes, await countFile(hub, s3, bytes))),
    );
    const index = await atTwoSizes(
      [BLOCKS / 10, BLOCKS],
      {
        titleOf: (blocks) => `${formatCount(blocks, "block")}, ${formatBytes(blocks * BLOCK_BYTES)}`,
        grows: /./,
      },
      (blocks) =>
        withMeteredHub(scratch, async (hub) => void Object.assign(sizes, await countIndex(hub, s3, blocks))),
    );
    const day = await withMeteredHub(scratch, async (hub) => void Object.assign(sizes, await countDay(hub)));
    printCases("A small job", day);
    printBill([...file, ...index, ...day], sizes);
  } finally {
    await s3.stop();
  }
}

async function addTarget({ api }: MeteredHub, s3: S3Server): Promise<string> {
  return (await api.createTarget({ body: { name: "replica", ...s3.access } })).id;
}

async function countFile(hub: MeteredHub, s3: S3Server, bytes: number) {
  const { api } = hub;
  const job = await hub.createJob({ undo_hours: 0 });
  const stored = async () => (await api.getJobUsage({ params: job.params })).stored_bytes;
  const content = seededBytes(bytes);
  // So that the next one asks which chunks are stored, as all but the first do.
  await job.backUp({ file: "first" });
  const { run_id } = await hub.count("Upload", () => job.backUp({ file: content }));
  const request = { ...job.of(run_id), query: { path: "file" } };
  const length = await hub.count("Download", () => drain(api.downloadFile(request)));
  check(length === bytes, `The download has ${length} bytes.`);

  await hub.count("Verification", () => verifyJob(hub, job, 100));

  // It keeps a part of every pack.
  const parts = Array.from({ length: bytes / (8 * MIB) }, (_, n) =>
    content.subarray(n * 8 * MIB, (n * 8 + 4) * MIB),
  );
  await job.backUp({ file: Buffer.concat(parts) });
  const before = await stored();
  await hub.count("Delete and compaction", async () => {
    await api.deleteSnapshot({ ...job.of(run_id), body: {} });
    await hub.advance(2 * DAY);
  });
  const freedBytes = before - (await stored());
  check(freedBytes > bytes / 3, `Compaction freed only ${formatBytes(freedBytes)}.`);

  const replicas = [{ target_id: await addTarget(hub, s3) }];
  await hub.count("Replication of the rest", async () => {
    await api.updateJob({ params: job.params, body: { replicas } });
    await hub.advance();
  });
  await expectSucceeded(hub, job, "replication");
  return { freedBytes };
}

async function countIndex(hub: MeteredHub, s3: S3Server, count: number) {
  const { api } = hub;
  const job = await hub.createJob({ undo_hours: 0 });
  const { root, summary } = await job.backUp({ file: "first" });
  const real = (await job.sql("select id from blocks")).map(({ id }) => id);
  const blockIds = [...real, ...(await job.seedBlocks(count))];
  const databaseBytes = await job.databaseBytes();
  const commit = async (name: string, before: (run) => Promise<unknown>) => {
    const { run_id: runId } = await startHubRun(job.run);
    await hub.count(name, () =>
      withHubRun({ ...job.run, runId }, async (run) => {
        await before(run);
        await hubSink(run).commit({ root, summary, blockIds, skipped: [] });
      }),
    );
    return runId;
  };
  // A first backup comes to its commit with a hold for each pack that it sent. These name one block.
  const first = await commit("Commit of a first backup", ({ params }) =>
    job.sql(
      `with recursive each(n) as (select 1 union all select n + 1 from each where n < ?)
        insert into holds (owner, blocks) select ?, x'0101' from each`,
      ...[count / BLOCKS_PER_PACK, `run/${params.run_id}`],
    ),
  );
  const second = await commit("Unchanged backup", async (run) => {
    for (const some of slices(blockIds, MAX_BLOCKS_PER_REQUEST)) await hubSink(run).hold(some);
  });
  await hub.advance();
  await hub.count("Collection that frees nothing", async () => {
    await api.deleteSnapshot({ ...job.of(first), body: {} });
    await hub.advance();
  });

  const target_id = await addTarget(hub, s3);
  await job.seedBlocks(count, target_id);
  // A run first looks for the target's newest pack.
  const [{ hash }] = await job.sql("select hash from packs order by number desc limit 1");
  await (await s3.bucket()).put(`${s3.access.prefix}/${job.id}/${packKey(hash)}`, "");
  await hub.count("Replication that lacks little", async () => {
    await api.updateJob({ params: job.params, body: { replicas: [{ target_id }] } });
    await hub.advance();
  });
  await expectSucceeded(hub, job, "replication");

  await hub.count("Collection of every chunk", async () => {
    await api.deleteSnapshot({ ...job.of(second), body: { target_id: "hosted" } });
    await hub.advance();
  });
  const [{ left }] = await job.sql("select count(*) as left from blocks where target_id = 'hosted'");
  check(left === real.length, `Collection left ${left} blocks.`);
  return { databaseBytes };
}

/** Each day a backup, a delete by retention and the hourly passes. */
async function countDay(hub: MeteredHub) {
  const job = await hub.createJob();
  await hub.api.setRetention({ params: job.params, body: { keep_last: 2 } });
  const day = () => job.backUp({ file: crypto.randomUUID() }).then(() => hub.advance(DAY));
  for (let number = 0; number < 5; number++) await day();
  const before = await hub.catalogBytes();
  for (let number = 1; number < DAYS; number++) await day();
  await hub.count("A day", day);
  const catalogBytesPerDay = ((await hub.catalogBytes()) - before) / DAYS;
  const { run_id } = await startHubRun(job.run);
  await hub.count("A report of progress", () =>
    hub.api.reportProgress({ ...job.of(run_id), body: NO_PROGRESS }),
  );
  return { catalogBytesPerDay };
}
