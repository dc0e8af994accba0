import { hasCode } from "../../../core/errors.ts";
import { MANIFEST_NAME } from "../../../core/folder/layout.ts";
import { Committer } from "../../../durable-objects/job/runs/committer.ts";
import type { Bucket } from "../platform/bucket.ts";
import type { Hub } from "../platform/hub.ts";
import { type Copy, Ledger } from "./ledger.ts";
import { RetentionJudge } from "./retention.ts";
import { belongsTo, markOf, packsIn } from "./stored.ts";

/** The reasons that clients give, which tell their deletes from retention's. */
export const BY_HAND = "by hand";
export const WITH_THE_JOB = "with the job";

const { commit } = Committer.prototype;

const STANDING_COPIES = `select id, run_id, target_id, role, artifact_format as format, ended_at
  from copies join snapshots using (run_id) where copies.status not in ('deleted', 'missing')`;
const OPEN_DELETES = `select run_id || '/' || target_id as id, status, reason, started_at, waits_for_reader
  from tasks where kind = 'delete' and status not in ('done', 'cancelled')`;

/** Watches each operation, each transaction and each change to a target as it happens. */
export class Oracle {
  readonly ledger: Ledger;
  readonly retention: RetentionJudge;
  /** Each file's hash, as it was when the backup began. */
  readonly contents = new Map<string, Record<string, string>>();
  /** The blocks that a snapshot's commit named. */
  readonly blocks = new Map<string, string[]>();
  /** Copies that a person has put back with a lock, by their ids. Adopting one pins its snapshot. */
  readonly locks = new Set<string>();
  /** Each folder copy as it was when it arrived, for a person to put back. */
  readonly tapes = new Map<string, { copy: Copy; objects: [string, Uint8Array][] }>();
  /** From then on, a copy need be whole only if a verification says that it is. */
  hasRotted = false;
  readonly #hub: Hub;
  readonly #cleanedUp = new Set<string>();
  readonly #running = new Set<string>();
  readonly #waiting = new Set<string>();
  #openDeletes = new Set<string>();
  #jobDeletion: { force: boolean } | undefined;

  constructor(hub: Hub) {
    this.#hub = hub;
    this.ledger = new Ledger(hub.scheduler);
    this.retention = new RetentionJudge(hub.scheduler, this.ledger);
    hub.host.observe = (name, args, operation) => this.#watch(name, args, operation);
    // The operation awaits the quota first, and this is the moment of its decision.
    const oracle = this;
    Committer.prototype.commit = function (...args) {
      return oracle.#watchCommit(args, () => commit.apply(this, args));
    };
    hub.host.afterTransaction = () => {
      this.#followCopies();
      this.#followDeletes();
    };
    for (const bucket of [hub.bucket, hub.agent.disk])
      bucket.onChange = (key, before) => this.#followTarget(bucket, key, before);
  }

  bucketOf({ target_id }: { target_id: string }): Bucket {
    return target_id === "hosted" ? this.#hub.bucket : this.#hub.agent.disk;
  }

  /** An operation that is refused throws, and so promises nothing. */
  #watch(name: string, [first, second], operation: () => unknown): unknown {
    const { ledger, retention } = this;
    const result = operation();
    if (name === "pinSnapshot") ledger.pin(first);
    if (name === "unpinSnapshot") ledger.pins.delete(first);
    if (name === "takeLease") ledger.takeLease(second, result);
    if (name === "releaseLease") ledger.releaseLease(second);
    if (name === "requestDelete")
      for (const copy of ledger.copiesOf(first, second.targetId)) ledger.requestDelete(copy, second.force);
    if (name === "actOnDeletes" && second === "cancel") ledger.cancelDeletes(first.runId, first.targetId);
    if (name === "deleteJob") this.#jobDeletion = { force: first.force || this.#jobDeletion?.force };
    if (name === "setRetention") retention.policies.primary = first;
    if (name === "updateSettings" && first.undo_hours !== undefined) ledger.setUndoHours(first.undo_hours);
    return result;
  }

  #watchCommit([{ runId }, { block_ids }], operation: () => Promise<unknown>): Promise<unknown> {
    const { jobDatabase, scheduler } = this.#hub;
    const pending = () =>
      jobDatabase.rows("select manifest ->> 'run_id' as id from commits where run_id = ?", runId)[0];
    const wasPending = pending();
    const wasCleanedUp = this.#cleanedUp.has(runId);
    const result = operation();
    const accepted = !wasPending && pending();
    if (accepted) this.blocks.set(accepted.id, block_ids);
    result.catch((error) => {
      if (!hasCode(error, "blocks_missing")) return;
      scheduler.count("a commit is refused");
      if (!wasCleanedUp && !this.hasRotted)
        scheduler.violate("hold", `Blocks were collected while the run ${runId} held them.`);
    });
    return result;
  }

  #followCopies(): void {
    const { ledger } = this;
    const rows = this.#hub.jobDatabase.rows(STANDING_COPIES);
    for (const [id, copy] of ledger.copies) {
      if (rows.some((row) => row.id === id)) continue;
      ledger.beginRemoval(copy);
      ledger.copies.delete(id);
    }
    for (const { id, ...copy } of rows.filter(({ id }) => !ledger.copies.has(id))) {
      ledger.copies.set(id, copy);
      this.#hub.scheduler.count(`a ${copy.role} copy arrives`);
      this.#expectWhole(copy);
      const objects = [...this.bucketOf(copy).objects].filter(([key]) => belongsTo(key, copy));
      if (copy.format !== "chunked_v1") this.tapes.set(id, { copy, objects });
      if (!this.locks.delete(id)) continue;
      ledger.pins.add(copy.run_id);
      this.#hub.scheduler.count("a scan adopts a lock");
    }
  }

  #followDeletes(): void {
    const { ledger } = this;
    const { jobDatabase, scheduler } = this.#hub;
    const tasks = jobDatabase.rows(OPEN_DELETES).filter(({ id }) => ledger.copies.has(id));
    const open = new Set(tasks.map(({ id }) => id));
    const queued = tasks.filter(({ id, reason }) => !this.#openDeletes.has(id) && reason !== BY_HAND);
    const expired = queued.filter(({ reason }) => reason !== WITH_THE_JOB);
    if (expired.length > 0) this.retention.judgePass(expired.map(({ id }) => ledger.copies.get(id)));
    for (const { id, reason } of queued)
      ledger.requestDelete(ledger.copies.get(id), reason === WITH_THE_JOB && this.#jobDeletion.force);
    for (const { id, status, started_at, waits_for_reader } of tasks) {
      if (status === "running" && !this.#running.has(id)) ledger.beginAttempt(ledger.copies.get(id));
      this.#running[status === "running" ? "add" : "delete"](id);
      if (started_at !== null) ledger.beginRemoval(ledger.copies.get(id));
      if (waits_for_reader && !this.#waiting.has(id)) scheduler.count("a delete waits for a reader");
      if (waits_for_reader) this.#waiting.add(id);
    }
    for (const id of this.#openDeletes.difference(open)) {
      const copy = ledger.copies.get(id);
      this.#running.delete(id);
      if (!copy) continue;
      if (copy.isGoing) scheduler.violate("whole", `The delete of ${id} was cancelled after it had begun.`);
      scheduler.count("a delete is cancelled");
      copy.request = undefined;
    }
    this.#openDeletes = open;
    for (const { run_id } of jobDatabase.rows(
      "select run_id from tasks where kind = 'cleanup' and status = 'done'",
    ))
      this.#cleanedUp.add(run_id);
  }

  #followTarget(bucket: Bucket, key: string, before: Uint8Array | undefined): void {
    const after = bucket.objects.get(key);
    if (!before || (after && Buffer.compare(before, after) === 0)) return;
    for (const copy of this.ledger.copies.values()) {
      if (this.bucketOf(copy) !== bucket) continue;
      if (belongsTo(key, copy) && after && key.endsWith(MANIFEST_NAME))
        this.#hub.scheduler.count("a late write lands on a folder's manifest");
      else if (belongsTo(key, copy) && after && !copy.isGoing)
        this.#hub.scheduler.violate("whole", `${key} was overwritten, and its copy is present.`);
      else if (belongsTo(key, copy)) this.#expectWithdrawn(copy);
      else if (key.startsWith("packs/") && !copy.isGoing) this.#expectWhole(copy);
    }
  }

  /** Invariant 1, backwards. */
  #expectWithdrawn(copy: Copy): void {
    const { catalog, scheduler } = this.#hub;
    const id = `${copy.run_id}/${copy.target_id}`;
    this.ledger.beginRemoval(copy);
    if (catalog.rows("select 1 from copies where id = ? and status = 'present'", id).length > 0)
      scheduler.violate("order", `The copy ${id} is being removed while the catalog offers it.`);
  }

  /** Invariant 1. */
  #expectWhole(copy: Copy): void {
    const bucket = this.bucketOf(copy);
    const stored = new Set(packsIn(bucket).flatMap(({ blocks }) => blocks.map(({ id }) => id)));
    const needed = copy.format === "chunked_v1" && !this.hasRotted ? this.blocks.get(copy.run_id) : [];
    const lacking = bucket.objects.has(markOf(copy)) ? needed.find((id) => !stored.has(id)) : markOf(copy);
    if (lacking)
      this.#hub.scheduler.violate("whole", `The copy of ${copy.run_id} on ${bucket.name} lacks ${lacking}.`);
  }
}
