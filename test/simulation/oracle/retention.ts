import type { RetentionInput } from "../../../core/retention/policy.ts";
import { DAY } from "../../../core/time.ts";
import type { Scheduler } from "../platform/scheduler.ts";
import type { Copy, Ledger } from "./ledger.ts";

/** Judges each pass by `keep_last`, `keep_days` and the limits, with none of the planner's code. */
export class RetentionJudge {
  /** By the role of the copies that they prune. */
  readonly policies: Record<string, RetentionInput> = { primary: {}, replica: {} };
  readonly #deletedAt: number[] = [];
  readonly #scheduler: Scheduler;
  readonly #ledger: Ledger;

  constructor(scheduler: Scheduler, ledger: Ledger) {
    this.#scheduler = scheduler;
    this.#ledger = ledger;
  }

  /** `expired` were queued in one transaction, and by no person. */
  judgePass(expired: Copy[]): void {
    const scheduler = this.#scheduler;
    const { now } = this.#ledger;
    const { max_delete_per_tick = 50, max_delete_per_day = 200 } = this.policies.primary;
    for (const copy of expired) {
      if (!this.#hasExpired(copy))
        scheduler.violate(
          "policy",
          `Retention deletes ${copy.run_id} from ${copy.target_id}, which it should keep.`,
        );
      this.#deletedAt.push(now);
    }
    const inLastDay = this.#deletedAt.filter((at) => at > now - DAY).length;
    if (expired.length > max_delete_per_tick)
      scheduler.violate(
        "limit",
        `A pass deletes ${expired.length}, and the limit is ${max_delete_per_tick}.`,
      );
    if (inLastDay > max_delete_per_day)
      scheduler.violate(
        "limit",
        `Retention deletes ${inLastDay} in a day, and the limit is ${max_delete_per_day}.`,
      );
    scheduler.count("retention expires a copy", expired.length);
    if (expired.length === max_delete_per_tick) scheduler.count("a pass reaches its limit");
    if (inLastDay === max_delete_per_day) scheduler.count("a day reaches its limit");
  }

  #hasExpired({ run_id, role, ended_at }: Copy): boolean {
    const { copies, pins, now } = this.#ledger;
    const { keep_last = 0, keep_days = 0 } = this.policies[role];
    const newer = [...copies.values()].filter(
      (other) =>
        other.role === role &&
        !other.request &&
        !pins.has(other.run_id) &&
        (other.ended_at > ended_at || (other.ended_at === ended_at && other.run_id > run_id)),
    );
    const isRecent = keep_days > 0 && ended_at >= now - keep_days * DAY;
    return keep_last > 0 && newer.length >= keep_last && !isRecent && !pins.has(run_id);
  }
}
