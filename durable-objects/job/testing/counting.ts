import { env } from "cloudflare:workers";
import { meterCatalog, meterObjectSql, newCounts } from "../../../worker/testing/meter.ts";
import { rigJob } from "./rig.ts";
import { seedSnapshots } from "./seed.ts";

const catalog = async (statement, ...bindings) =>
  (
    await env.DB.prepare(statement)
      .bind(...bindings)
      .all()
  ).results;

/** What `work` costs in the catalog and in the job's object. */
export async function countsOf(rig, work) {
  const counts = newCounts();
  const stops = [meterCatalog(env.DB, () => counts)];
  await rig.inside(({ context }) => void stops.push(meterObjectSql(context.sql, () => counts)));
  try {
    await work();
  } finally {
    for (const stop of stops) stop();
  }
  return counts;
}

/** Repeats a snapshot until the job has `count`, an hour apart. */
export async function repeatSnapshot(rig, runId: string, count: number) {
  await seedSnapshots(rig.rows.bind(rig), catalog, runId, count - 1);
  rig.restart();
}

export async function rigWithSnapshots(count: number, settings = {}) {
  const rig = await rigJob(settings);
  const { run_id } = await rig.backUp();
  await repeatSnapshot(rig, run_id, count);
  return { rig, run_id };
}
