import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { describeConfig, toYaml } from "./describe.ts";
import { indented, Jobs, OLDER, TIERED } from "./testing/files.ts";

const exported = (hub) => toYaml({ jobs: hub.jobs.map((job) => describeConfig(job, hub)) });
const FILTERS = [{ type: "snapmgmt" }, { type: "regex", regex: "manual_.*" }];

function hubWith(file) {
  const hub = new Jobs();
  hub.apply(file);
  return hub;
}

it("loads a tiered job, naming its node and targets", () => {
  expect(new Jobs().apply(TIERED)).toMatchObject({
    source: { node_id: "node-1", path: "/srv/données" },
    target_id: "target-1",
    filesystems: { "<": true, tmp: false },
    snapmgmt: {
      type: "tiered",
      prefix: "hf",
      tiers: [
        { name: "daily", cron: "every day at 3 AM", keep: { local: 14, remote: 30 } },
        { name: "weekly", cron: "0 3 * * 0", keep: { local: 0, remote: 20 } },
      ],
    },
    replicas: [{ target_id: "hosted", format: "chunked_v1", snap_filters: FILTERS, hard_expiry_months: 24 }],
  });
});

describe("the older shape", () => {
  it.each([
    ["bare", OLDER],
    ["under snapmgmt", `snapmgmt:\n  type: pre-snapmgmt\n${indented(OLDER, 2)}`],
    ["beside snapmgmt", `snapmgmt: {type: pre-snapmgmt}\n${OLDER}`],
  ])("loads %s", (_, fields) => {
    expect(new Jobs().apply(`name: a\ntype: push\nreplicas: [bucket]\n${fields}`)).toMatchObject({
      snapmgmt: { type: "plain", schedule: "10m", prefix: "auto_" },
      retention: { enabled: true, rules: [{ type: "not_replicated" }, { type: "last_n", count: 10 }] },
      replicas: [
        { retention: { enabled: true, rules: [{ grid: "1x1h(keep=all) | 24x1h", regex: "^auto_" }] } },
      ],
    });
  });

  it("saves what it says about replicas for one that comes later", () => {
    const file = `name: a\nsend: {snap_filters: ${JSON.stringify(FILTERS)}}\n${OLDER}`;
    expect(new Jobs().plan(file)[0].notes).toContainEqual(expect.stringContaining("no replica yet"));
    expect(hubWith(file).apply("name: a\nreplicas: [bucket]").replicas).toMatchObject([
      { snap_filters: FILTERS, retention: { enabled: true, rules: [{ type: "grid" }] } },
    ]);
  });
});

describe("what a file leaves out", () => {
  it("stays, at every depth", () => {
    const hub = hubWith(
      `${TIERED}    undo_hours: 48\n    retention: {keep_last: 3, max_delete_per_day: 5, time_zone: Asia/Tokyo}`,
    );
    const file = `name: db
replicas: [hosted]
retention: {keep_last: 3}
snapmgmt:
  tiers:
    weekly: {cron: 0 3 * * 0, keep: {local: 0}}
    daily: {cron: every day at 3 AM, keep: {remote: 30}}`;
    expect(hub.plan(file)).toMatchObject([{ action: "none", changes: [] }]);
    expect(hub.plan("name: db")).toMatchObject([{ action: "none", settings: {} }]);
  });

  it("does not resume a paused policy", () => {
    const hub = hubWith("name: a\nretention: {keep_last: 3, enabled: false}");
    expect(hub.apply("name: a\nretention: {keep_last: 1}").retention).toMatchObject({
      enabled: false,
      keep_last: 1,
    });
    expect(hub.apply(`name: a\n${OLDER}`).retention.enabled).toBe(false);
    expect(hub.apply("name: a\nretention: {keep_last: 1, enabled: true}").retention.enabled).toBe(true);
  });

  it("lets a new job inherit its organization's policy", () => {
    expect(new Jobs().plan("name: a")[0]).not.toHaveProperty("retention");
  });
});

it("shows the difference field by field, and sends only what differs", () => {
  const file = TIERED.replace("local: 14", "local: 7")
    .replace('"tmp"', '"a.b"')
    .replace("hard_expiry_months: 24", "hard_expiry_months: null");
  const [change] = hubWith(TIERED).plan(file);
  expect(change.changes).toEqual([
    { field: 'filesystems."a.b"', to: false },
    { field: "filesystems.tmp", from: false },
    { field: "snapmgmt.tiers.daily.keep.local", from: 14, to: 7 },
    { field: "replicas.hosted.hard_expiry_months", from: 24, to: null },
  ]);
  expect(Object.keys(change.settings).sort()).toEqual(["filesystems", "replicas", "snapmgmt"]);
});

describe("an exported file", () => {
  it("loads back with no difference, and makes the same jobs elsewhere", () => {
    const hub = hubWith(TIERED);
    hub.apply(`name: "010"\nreplicas: [bucket, {target: disk, retention: {keep_days: 3}}]\n${OLDER}`);
    expect(hub.plan(exported(hub)).map(({ action }) => action)).toEqual(["none", "none"]);
    expect(hubWith(exported(hub)).jobs).toEqual(hub.jobs);
  });

  it("keeps a revoked node apart from one that took its name", () => {
    const hub = hubWith(TIERED);
    hub.jobs[0].source.node_id = "node-0";
    expect(hub.plan(exported(hub))[0].action).toBe("none");
  });

  it("keeps any text as it is", () => {
    const traps = [
      "",
      "null",
      "~",
      "No",
      "<<",
      "*a",
      "!a",
      "a: b",
      "a #b",
      "“a”",
      "a:\u00a0b",
      " a ",
      "a\nb",
      "a\\",
    ];
    const anyText = fc.oneof(fc.constantFrom(...traps), fc.string({ unit: "grapheme" }), fc.string());
    return fc.assert(
      fc.property(fc.array(anyText), (excludes) => {
        const hub = hubWith('name: a\nfilesystems: {"<<": false, "null": false}');
        hub.jobs[0].excludes = excludes;
        expect(hubWith(exported(hub)).jobs).toEqual(hub.jobs);
      }),
      { seed: 5, numRuns: 100 },
    );
  });
});
