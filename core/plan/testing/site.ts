import { retentionInput } from "../../retention/policy.ts";
import { planCopies } from "../plan-copies.ts";
import { DEFAULT_JOB_PLAN, jobPlan } from "../schema.ts";
import { dueRun, nextRunAt } from "../timetable.ts";

export const planOf = (fields) => jobPlan.parse({ ...DEFAULT_JOB_PLAN, ...fields });
export const tier = (name, cron, local, remote) => ({ name, cron, keep: { local, remote } });
export const tiered = (...tiers) => ({ type: "tiered", prefix: "hf", tiers });

export const FOUR_TIERS = tiered(
  tier("10min", "every 10 minutes", 10, 0),
  tier("daily", "every day at 3 AM", 14, 30),
  tier("weekly", "every sunday at 3 AM", 0, 20),
  tier("monthly", "every last sunday of the month at 3 AM", 0, 12),
);

export const copyOn = (target_id, present = true) => ({
  target_id,
  role: target_id === "local" ? "primary" : "replica",
  present,
});

/** A job whose copies are made and deleted as its plan says. Its own target is called `local`. */
export class Site {
  snapshots = [];
  sent = 0;
  isReplicating = true;

  constructor(fields, now, policy = {}) {
    this.plan = planOf(fields);
    this.retention = retentionInput.parse(policy);
    this.now = now;
    this.lastRunAt = now;
  }

  take(fields = {}, targets = ["local"]) {
    const snapshot = {
      run_id: `run-${this.now}`,
      ended_at: this.now,
      tiers: [],
      expires_at: null,
      copies: targets.map((target) => copyOn(target)),
      ...fields,
    };
    this.snapshots.push(snapshot);
    return snapshot;
  }

  /** Takes every scheduled backup, with a pass after each `runsPerPass` of them and at the end. */
  runUntil(end, runsPerPass = 1) {
    for (let runs = 1; nextRunAt(this.plan, this.lastRunAt) <= end; runs++) {
      this.now = Math.max(this.now, nextRunAt(this.plan, this.lastRunAt));
      this.take(dueRun(this.plan, "job", this.lastRunAt, this.now));
      this.lastRunAt = this.now;
      if (runs % runsPerPass === 0) this.settle();
    }
    this.idleUntil(end);
  }

  idleUntil(end) {
    this.now = end;
    this.settle();
  }

  settle() {
    while (this.pass().replicate.length > 0 && this.isReplicating);
  }

  pass() {
    const result = planCopies(this);
    const byId = new Map(this.snapshots.map((snapshot) => [snapshot.run_id, snapshot]));
    for (const { run_id, target_id } of result.expired) {
      const snapshot = byId.get(run_id);
      snapshot.copies = snapshot.copies.filter((copy) => copy.target_id !== target_id);
    }
    for (const { run_id, target_id } of this.isReplicating ? result.replicate : []) {
      byId.get(run_id).copies.push(copyOn(target_id));
      this.sent++;
    }
    this.snapshots = this.snapshots.filter(({ copies }) => copies.length > 0);
    return result;
  }

  on(target) {
    return this.snapshots.filter(({ copies }) => copies.some((c) => c.present && c.target_id === target));
  }

  idsOn(target) {
    return this.on(target).map(({ run_id }) => run_id);
  }
}
