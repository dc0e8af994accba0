import { expect, it } from "vitest";
import { jobPlan } from "./schema.ts";
import { FOUR_TIERS, planOf, tier, tiered } from "./testing/site.ts";

it("accepts what it returns, unchanged", () => {
  const plan = planOf({
    snapmgmt: FOUR_TIERS,
    replicas: [{ target_id: "nas", retention: { keep_last: 3 } }, { target_id: "s3" }],
  });
  expect(jobPlan.parse(plan)).toEqual(plan);
});

it("fills in nothing that a partial update leaves out", () => {
  expect(jobPlan.partial().parse({})).toEqual({});
});

it.each([
  ["time_zone", { time_zone: "Mars/Olympus" }],
  ["snapmgmt.schedule", { snapmgmt: { type: "plain", schedule: "often" } }],
  ["snapmgmt.tiers.0.keep", { snapmgmt: tiered(tier("a", "1h", 0, 0)) }],
  ["snapmgmt.tiers.1.name", { snapmgmt: tiered(tier("a", "1h", 1, 0), tier("a", "1d", 1, 0)) }],
  ["replicas.1.target_id", { replicas: [{ target_id: "nas" }, { target_id: "nas" }] }],
  [
    "replicas.0.snap_filters.0.regex",
    { replicas: [{ target_id: "a", snap_filters: [{ type: "regex", regex: "(" }] }] },
  ],
  ["filesystems.../etc", { filesystems: { "../etc": true } }],
  ["filesystems./tmp/", { filesystems: { tmp: true, "/tmp/": false } }],
  ["filesystems", { filesystems: { "<": false } }],
])("names %s when it is wrong", (field, fields) => {
  const { error } = jobPlan.partial().safeParse(fields);
  expect(error.issues.map(({ path }) => path.join("."))).toEqual([field]);
});
