import { slices } from "../../core/concurrency.ts";
import { manifestKey, packKey } from "../../core/format/manifest.ts";
import { scanAll } from "../../core/recover/scan-all.ts";
import { formatCount } from "../../core/units.ts";
import { BLOCKS_PER_PACK, repeatId } from "../../durable-objects/job/testing/seed.ts";
import { type MeteredHub, withMeteredHub } from "./metered/hub.ts";
import { atTwoSizes, check } from "./metered/limits.ts";
import { rebuildCopyOf } from "./metered/runs.ts";
import type { Settings } from "./tools.ts";

const FOUND_PACKS = 10_000;
const OBJECTS = 100_000;
const KEYS_PER_CALL = 5000;

/** The requests that compare a job with its store. */
export async function benchRecovery({ scratch }: Settings): Promise<void> {
  const packs = (count: number) => formatCount(count, "pack");
  await atTwoSizes([FOUND_PACKS / 10, FOUND_PACKS], { titleOf: packs, grows: /./ }, (count) =>
    withMeteredHub(scratch, async (hub) => {
      const job = await hub.createJob();
      await job.backUp({ file: "first" });
      await job.putPacks(count);
      await rebuildCopyOf(hub, job, 1);
    }),
  );
  const titleOf = (count: number) => `${packs(count)} and as many snapshots`;
  await atTwoSizes([OBJECTS / 10, OBJECTS], { titleOf, grows: /./ }, (count) =>
    withMeteredHub(scratch, (hub) => countScan(hub, count)),
  );
}

/** A scan reads no object that the job knows, so empty ones serve. */
async function countScan(hub: MeteredHub, count: number): Promise<void> {
  const job = await hub.createJob();
  const { run_id } = await job.backUp({ file: "first" });
  await job.seedSnapshots(run_id, count - 1);
  await job.seedBlocks(count * BLOCKS_PER_PACK);
  const keys = [
    ...Array.from({ length: count - 1 }, (_, index) => manifestKey(repeatId(run_id, index + 1))),
    ...(await job.sql("select hash from packs where number > 1")).map(({ hash }) => packKey(hash)),
  ];
  for (const some of slices(keys, KEYS_PER_CALL)) await job.putEmpty(some);
  const [scan] = await hub.count("Scan", () => scanAll(hub.api, job.id));
  const findings = [...scan.missing, ...scan.damaged, ...scan.unknown].length;
  check(
    scan.checked === count && findings === 0,
    `A scan checked ${scan.checked}, with ${findings} findings.`,
  );
}
