import { READ_LEASE } from "../../../core/margins.ts";
import { HOUR } from "../../../core/time.ts";
import type { Scheduler } from "../platform/scheduler.ts";

export interface Copy {
  run_id: string;
  target_id: string;
  role: string;
  format: string;
  ended_at: number;
  /** A delete that was accepted, and not taken back. */
  request?: { notBefore: number; force: boolean };
  /** Its removal has begun, so nothing protects it any more. */
  isGoing?: boolean;
}

/**
 * What the job has promised, in the order in which it did. It is kept from the operations that were
 * accepted, and never from the job's own notes of pins, leases and waits.
 */
export class Ledger {
  readonly copies = new Map<string, Copy>();
  readonly pins = new Set<string>();
  /** How often the removal of one of a snapshot's copies has begun. */
  readonly removals = new Map<string, number>();
  readonly #leases = new Map<string, { run_id: string; until: number }>();
  /** A window that was replaced holds for as long again. */
  readonly #undoWindows: { seconds: number; until: number }[] = [];
  readonly #scheduler: Scheduler;

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  get now(): number {
    return Math.floor(this.#scheduler.now / 1000);
  }

  copiesOf(runId: string, targetId?: string): Copy[] {
    return [...this.copies.values()].filter(
      ({ run_id, target_id }) => run_id === runId && target_id === (targetId ?? target_id),
    );
  }

  setUndoHours(hours: number): void {
    const last = this.#undoWindows.at(-1);
    if (last) last.until = this.now + last.seconds;
    this.#undoWindows.push({ seconds: Math.floor(hours * HOUR), until: Number.POSITIVE_INFINITY });
  }

  requestDelete(copy: Copy, force: boolean): void {
    const windows = this.#undoWindows.filter(({ until }) => until > this.now);
    copy.request ??= { notBefore: this.now + Math.max(...windows.map(({ seconds }) => seconds)), force };
    copy.request.force ||= force;
  }

  cancelDeletes(runId: string, targetId?: string): void {
    for (const copy of this.copiesOf(runId, targetId)) if (!copy.isGoing) copy.request = undefined;
  }

  pin(runId: string): void {
    if (this.copiesOf(runId).every((copy) => copy.isGoing))
      this.#scheduler.violate("pin", `A pin was granted on ${runId}, whose removal has begun.`);
    this.pins.add(runId);
    this.cancelDeletes(runId);
  }

  takeLease(id: string, { run_id, copies }: { run_id: string; copies: { target_id: string }[] }): void {
    if (copies.some(({ target_id }) => this.copiesOf(run_id, target_id).every((copy) => copy.isGoing)))
      this.#scheduler.violate("lease", `A reader was offered a copy of ${run_id} whose removal has begun.`);
    this.#leases.set(id, { run_id, until: this.now + READ_LEASE });
  }

  releaseLease(id: string): void {
    this.#leases.delete(id);
  }

  /** Invariant 5. Only the lock on the target would still stand in its way. */
  beginAttempt({ run_id, target_id, request, isGoing }: Copy): void {
    if (this.pins.has(run_id) && !request?.force && !isGoing)
      this.#scheduler.violate(
        "pin",
        `The delete of ${run_id} from ${target_id} is attempted, though it is pinned.`,
      );
  }

  /** The point of no return. */
  beginRemoval(copy: Copy): void {
    if (copy.isGoing) return;
    const scheduler = this.#scheduler;
    const { run_id, target_id, request } = copy;
    const leases = [...this.#leases.values()].filter((lease) => lease.run_id === run_id);
    const isRead = leases.some(({ until }) => until > this.now);
    const what = `The copy of ${run_id} on ${target_id} is being removed`;
    copy.isGoing = true;
    this.removals.set(run_id, (this.removals.get(run_id) ?? 0) + 1);

    if (this.pins.has(run_id) && !request?.force) scheduler.violate("pin", `${what}, though it is pinned.`);
    else if (!request) scheduler.violate("unasked", `${what}, though nobody asked for that.`);
    else if (isRead && !request.force) scheduler.violate("lease", `${what} under a reader's lease.`);
    else if (this.now < request.notBefore) scheduler.violate("undo", `${what} within the undo window.`);
    scheduler.count("a copy is removed");
    if (isRead || this.pins.has(run_id)) scheduler.count("a forced delete overrides a guard");
    else if (leases.length > 0) scheduler.count("a delete outwaits a lost lease");
  }
}
