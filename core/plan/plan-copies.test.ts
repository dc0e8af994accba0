import { describe, expect, it } from "vitest";
import { LAST_SECOND } from "../api/schemas/common.ts";
import { at, NOW, range } from "../retention/testing/history.ts";
import { DAY } from "../time.ts";
import { planCopies, planPrimaries } from "./plan-copies.ts";
import { copyOn, Site, tier, tiered } from "./testing/site.ts";

const NAS = { target_id: "nas" };
const daily = (local, remote) => tiered(tier("daily", "0 12 * * *", local, remote));

/** One snapshot for each age in days, named by it. */
function withDays(fields, ages, { policy, targets, ...rest } = {}) {
  const job = new Site(fields, NOW, policy);
  const tiers = job.plan.snapmgmt.type === "tiered" ? ["daily"] : [];
  for (const age of ages) job.take({ run_id: `${age}d`, ended_at: NOW - age * DAY, tiers, ...rest }, targets);
  return job;
}
const keys = (copies) => copies.map(({ run_id, target_id }) => `${run_id}@${target_id}`);
const expired = (job) => keys(planCopies(job).expired);
const sent = (job) => keys(planCopies(job).replicate);

describe("tiers", () => {
  it("give up a `local: 0` copy only once every replica has it", () => {
    const job = withDays({ snapmgmt: daily(0, 5), replicas: [NAS, { target_id: "s3" }] }, [0]);
    expect(sent(job)).toEqual(["0d@nas", "0d@s3"]);
    job.snapshots[0].copies.push(copyOn("nas"));
    expect(expired(job)).toEqual([]);
    job.snapshots[0].copies.push(copyOn("s3"));
    expect(expired(job)).toEqual(["0d@local"]);
  });

  it.each([
    ["there is no replica", []],
    ["no replica takes them", [{ ...NAS, snap_filters: [{ type: "regex", regex: "^manual_" }] }]],
    ["the replica's target is where they lie", [{ target_id: "local" }]],
  ])("keep the remote count of `local: 0` locally when %s", (_, replicas) => {
    const job = withDays({ snapmgmt: daily(0, 2), replicas }, range(4));
    expect(expired(job)).toEqual(["3d@local", "2d@local"]);
    expect(sent(job)).toEqual([]);
  });

  it("never replicate `remote: 0`, whatever the filters say", () => {
    const replicas = [{ ...NAS, snap_filters: [{ type: "all" }] }];
    expect(sent(withDays({ snapmgmt: daily(2, 0), replicas }, [0], { pinned: true }))).toEqual([]);
  });

  it("let no pinned, doubtful or future snapshot push out a good one", () => {
    const job = withDays({ snapmgmt: daily(1, 0) }, [-1, 0, 1, 2, 3, 4]);
    job.snapshots[1].quality = "suspect";
    job.snapshots[2].quality = "partial";
    job.snapshots[3].pinned = true;
    expect(expired(job)).toEqual(["4d@local"]);
  });

  it("keep what a renamed tier held, and what has no tier", () => {
    const job = withDays({ snapmgmt: daily(1, 0) }, range(4));
    job.snapshots[2].tiers = ["daily", "nightly"];
    job.snapshots[3].tiers = [];
    expect(expired(job)).toEqual(["1d@local"]);
    expect(planPrimaries(job).keep[1].reasons[0].message).toContain("no longer has");
  });

  it("send a snapshot without tiers only if it is on demand or a filter names it", () => {
    const snap_filters = [{ type: "snapmgmt" }, { type: "regex", regex: "manual_.*" }];
    const job = withDays({ snapmgmt: daily(1, 1), replicas: [{ ...NAS, snap_filters }] }, range(3), {
      tiers: [],
    });
    job.snapshots[0].name = "manual_upgrade";
    job.snapshots[1].expires_at = NOW + DAY;
    expect(sent(job)).toEqual(["0d@nas", "1d@nas"]);
  });

  it("give no date that is too far ahead to work out", () => {
    const job = withDays({ snapmgmt: daily(1_000_000, 0) }, [0]);
    expect(planCopies(job).destroy_at).toEqual([{ run_id: "0d", target_id: "local", at: null }]);
  });
});

describe("a replica", () => {
  it("is sent only what it would keep, and `not_replicated` waits only for that", () => {
    const policy = { keep_last: 1, rules: [{ type: "not_replicated" }] };
    const job = withDays({ replicas: [{ ...NAS, retention: { keep_last: 3 } }] }, range(5), { policy });
    expect(sent(job)).toEqual(["0d@nas", "1d@nas", "2d@nas"]);
    expect(expired(job)).toEqual(["4d@local", "3d@local"]);
    job.settle();
    expect(job.idsOn("local")).toEqual(["0d"]);
  });

  it("is not sent a copy that was deleted on purpose, nor one whose source is about to go", () => {
    const job = withDays({ replicas: [NAS] }, range(3), { policy: { keep_last: 2 } });
    job.snapshots[0].copies.push(copyOn("nas", false));
    expect(sent(job)).toEqual(["1d@nas"]);
  });

  it("is filled from another replica, which waits for that", () => {
    const replicas = [{ ...NAS, retention: { keep_last: 1 } }, { target_id: "s3" }];
    const job = withDays({ replicas }, range(2), { targets: ["nas"] });
    expect(sent(job)).toEqual(["0d@s3", "1d@s3"]);
    expect(expired(job)).toEqual([]);
  });

  it("counts keep_days from its newest copy", () => {
    const replicas = [{ ...NAS, retention: { keep_days: 2 } }];
    const job = withDays({ replicas }, [100, 101, 102, 103], { targets: ["nas"] });
    job.take();
    expect(expired(job)).toEqual(["103d@nas"]);
  });

  it("destroys even its last copy at hard expiry, unless that is pinned, and is not sent it again", () => {
    const job = withDays({ replicas: [{ ...NAS, hard_expiry_months: 2 }] }, [10, 20], {
      targets: ["local", "nas"],
    });
    job.snapshots[1].pinned = true;
    expect(planCopies(job).wake_at).toBe(at("2025-08-05T12:00:00Z"));
    job.idleUntil(at("2025-08-05T11:59:59Z"));
    expect(job.idsOn("nas")).toEqual(["10d", "20d"]);
    job.idleUntil(at("2025-08-05T12:00:00Z"));
    expect(job.idsOn("nas")).toEqual(["20d"]);
    expect(sent(job)).toEqual([]);
  });

  it("is left alone once the job no longer names it", () => {
    const job = withDays({ snapmgmt: daily(1, 1) }, range(3), { targets: ["nas"] });
    expect(expired(job)).toEqual([]);
    expect(planCopies(job).destroy_at.map((copy) => copy.at)).toEqual([null, null, null]);
  });
});

describe("an expiry time", () => {
  it.each([{ type: "plain" }, { type: "ondemand" }, daily(1, 1)])(
    "rules the primary of a $type job",
    (snapmgmt) => {
      const options = { expires_at: NOW + DAY, tiers: [], policy: { keep_last: 1 } };
      const job = withDays({ snapmgmt, replicas: [NAS] }, range(2), options);
      expect(planCopies(job)).toMatchObject({ expired: [], wake_at: NOW + DAY });
      job.settle();
      job.idleUntil(NOW + DAY);
      expect(job.idsOn("local")).toEqual([]);
      expect(job.idsOn("nas")).toEqual(["0d", "1d"]);
    },
  );

  it("of never outranks the policy, and sets no alarm", () => {
    const job = withDays({}, range(3), { expires_at: LAST_SECOND, policy: { keep_last: 1 } });
    expect(planCopies(job)).toMatchObject({ expired: [], wake_at: null });
  });
});

it("a manual job expires nothing, but says what to send", () => {
  const replicas = [{ ...NAS, retention: { keep_last: 1 }, hard_expiry_months: 1 }];
  const options = { expires_at: NOW - DAY, policy: { keep_last: 1 } };
  const job = withDays({ snapmgmt: { type: "manual" }, replicas }, [100, 101], options);
  expect(sent(job)).toEqual(["100d@nas", "101d@nas"]);
  job.settle();
  expect(planCopies(job)).toMatchObject({ expired: [], replicate: [], wake_at: null });
  expect(job.snapshots.map(({ copies }) => copies.length)).toEqual([2, 2]);
});

describe("damage", () => {
  it.each([
    ["a policy", {}, { policy: { enabled: true, keep_last: 2 } }, ["4d@local"]],
    ["tiers", { snapmgmt: daily(2, 0) }, {}, ["4d@local"]],
  ])("fills no slot of %s in place of an intact snapshot", (_, fields, options, gone) => {
    const job = withDays(fields, range(5), options);
    for (const snapshot of job.snapshots.slice(0, 2)) snapshot.copies[0].damaged = true;
    expect(expired(job)).toEqual(gone);
  });

  it("spares the last intact snapshot its own expiry, in the preview too", () => {
    const job = withDays({}, [1, 2], { expires_at: NOW - 1 });
    job.take({ run_id: "new" }).copies[0].damaged = true;
    expect(expired(job)).toEqual(["2d@local"]);
    expect(planPrimaries(job).keep.at(-1)).toMatchObject({ run_id: "1d", reasons: [{ rule: "intact" }] });
  });

  it("keeps a `local: 0` copy while its replica is damaged", () => {
    const job = withDays({ snapmgmt: daily(0, 5), replicas: [NAS] }, [0, 1], { targets: ["local", "nas"] });
    job.snapshots[1].copies[1].damaged = true;
    expect(expired(job)).toEqual(["0d@local"]);
  });
});
