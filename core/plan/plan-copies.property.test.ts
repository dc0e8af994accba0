import * as fc from "fast-check";
import { expect, it } from "vitest";
import { planRetention } from "../retention/plan.ts";
import { anyHistory, anyPolicy, ids, NOW } from "../retention/testing/history.ts";
import { DAY } from "../time.ts";
import { planCopies, planPrimaries } from "./plan-copies.ts";
import { copyOn, Site, tier, tiered } from "./testing/site.ts";

const holds = (arbitrary, test) => fc.assert(fc.property(arbitrary, test), { seed: 5, numRuns: 200 });

const anyKeep = fc.tuple(fc.nat(3), fc.nat(4)).filter(([local, remote]) => local + remote > 0);
const anyTiers = fc
  .tuple(anyKeep, anyKeep)
  .map(([a, b]) => tiered(tier("a", "1h", ...a), tier("b", "1d", ...b)));
const anyCopy = (target) =>
  fc.constantFrom([], [], [copyOn(target)], [copyOn(target)], [copyOn(target, false)]);
const anyState = fc.record({
  tiers: fc.subarray(["a", "b"]),
  expires_at: fc.constantFrom(null, null, null, null, null, NOW - DAY, NOW + DAY),
  copies: fc.tuple(anyCopy("local"), anyCopy("nas"), anyCopy("s3")).map((lists) => lists.flat()),
});

function anySite(snapmgmt, hard_expiry_months) {
  const replica = (target_id) =>
    fc.record({ target_id: fc.constant(target_id), retention: anyPolicy, hard_expiry_months });
  const replicas = fc
    .tuple(replica("nas"), replica("s3"), fc.nat(2))
    .map(([a, b, count]) => [a, b].slice(0, count));
  const states = fc.array(anyState, { minLength: 60, maxLength: 60 });
  return fc
    .tuple(fc.record({ snapmgmt, replicas }), anyPolicy, anyHistory, states)
    .map(([plan, policy, history, state]) => {
      const job = new Site(plan, NOW, policy);
      job.snapshots = history.map((snapshot, index) => structuredClone({ ...snapshot, ...state[index] }));
      return job;
    });
}
const anyJob = anySite(
  fc.oneof(anyTiers, fc.constantFrom({ type: "plain" }, { type: "ondemand" })),
  fc.constantFrom(null, null, 3),
);

it("expires no pinned snapshot, and just the primaries that a preview shows", () =>
  holds(anyJob, (job) => {
    const { expired } = planCopies(job);
    const pinned = ids(job.snapshots.filter((snapshot) => snapshot.pinned));
    expect(expired.filter(({ run_id }) => pinned.includes(run_id))).toEqual([]);
    const preview = planPrimaries(job);
    expect(ids(expired.filter(({ target_id }) => target_id === "local"))).toEqual(
      ids(preview.delete).reverse(),
    );
    expect(ids([...preview.keep, ...preview.delete]).sort()).toEqual(job.idsOn("local").sort());
  }));

it("expires nothing in a second pass", () =>
  holds(anyJob, (job) => {
    job.isReplicating = false;
    job.pass();
    expect(job.pass().expired).toEqual([]);
  }));

it("sends nothing that the replica then prunes", () =>
  holds(anySite(anyTiers, fc.constant(null)), (job) => {
    const isTiered = ({ run_id }) => job.snapshots.find((one) => one.run_id === run_id).tiers.length > 0;
    const sent = job.pass().replicate.filter(isTiered);
    job.settle();
    for (const { run_id, target_id } of sent) expect(job.idsOn(target_id)).toContain(run_id);
  }));

it("takes no snapshot's last copy while a side's count wants it", () =>
  holds(fc.tuple(anySite(anyTiers, fc.constant(null)), fc.boolean()), ([job, isReplicating]) => {
    for (const snapshot of job.snapshots) {
      snapshot.copies = [
        copyOn("local"),
        ...snapshot.copies.filter((copy) => copy.present && copy.role === "replica"),
      ];
      snapshot.expires_at = null;
    }
    const good = job.snapshots
      .filter(({ quality, ended_at }) => quality === "good" && ended_at <= NOW)
      .sort((a, b) => b.ended_at - a.ended_at || (b.run_id > a.run_id ? 1 : -1));
    const early = job.snapshots.filter(({ ended_at }) => ended_at > NOW);
    job.snapshots = job.snapshots.filter((snapshot) => !early.includes(snapshot));
    const wanted = job.plan.snapmgmt.tiers.flatMap(({ name, keep }) => {
      const count =
        job.plan.replicas.length > 0 ? Math.max(keep.local, keep.remote) : keep.local || keep.remote;
      return good.filter(({ tiers }) => tiers.includes(name)).slice(0, count);
    });
    job.isReplicating = isReplicating;
    job.settle();
    for (const { copies } of wanted) expect(copies).not.toEqual([]);
  }));

it("prunes a plain job without replicas exactly as its policy does", () =>
  holds(fc.tuple(anyHistory, anyPolicy), ([history, policy]) => {
    const job = new Site({}, NOW, policy);
    for (const snapshot of history) job.take(snapshot);
    expect(ids(planCopies(job).expired)).toEqual(
      ids(planRetention(history, job.retention, NOW).delete).reverse(),
    );
  }));
