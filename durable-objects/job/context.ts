import type { DrizzleSqliteDODatabase } from "drizzle-orm/durable-sqlite";
import type { Delivery, Webhook } from "../../core/api/schemas/alerts.ts";
import type { Limits } from "../../core/api/schemas/limits.ts";
import type { TargetLocation } from "../../core/api/schemas/targets.ts";
import type { WorkOrder } from "../../core/link/order.ts";
import type { AnnouncePack, Rewrite, RewriteSource } from "../../core/stores/rewrite-packs.ts";
import type { TargetHandle } from "../../core/targets/handle.ts";
import type { Clock } from "../../core/time.ts";
import type { CatalogChange } from "../../worker/catalog/records/mirror.ts";
import type { Inspection } from "../../worker/storage/inspector.ts";
import type { Records } from "./records/records.ts";

type Allowance = Pick<Limits, "quota_bytes" | "hosted_bytes">;

type NodeState = "online" | "offline" | "revoked";

/** Everything outside the object's own storage. Tests wrap these to inject faults. */
export interface Services {
  clock: Clock;
  /** In [0, 1). */
  random(): number;
  /** Whoever owns the target carries out the handle's calls. */
  target(targetId: string, frozen: TargetLocation | undefined): Promise<TargetHandle>;
  /** Runs in the Worker or on a node, so that no bulk bytes pass through the object. */
  copyBlocks(from: string, to: string, sources: RewriteSource[], announce: AnnouncePack): Promise<Rewrite>;
  /** Runs in the Worker too. */
  inspect(targetId: string, frozen: TargetLocation | undefined): Inspection;
  /** Also asks to be told, through `nodeChanged`, when the node next connects. */
  watchNode(nodeId: string): Promise<NodeState>;
  /** Adds the credentials of `ownTargets`. */
  startOnNode(nodeId: string, order: Omit<WorkOrder, "targets">, ownTargets: string[]): Promise<void>;
  cancelOnNode(nodeId: string, runId: string): Promise<void>;
  writeCatalog(changes: CatalogChange[]): Promise<void>;
  enabledWebhooks(): Promise<Pick<Webhook, "id" | "events">[]>;
  /** One attempt. A null `error` is a success, and `isFinal` rules out another. */
  sendAlert(delivery: Delivery): Promise<{ error: string | null; isFinal: boolean }>;
  /** The organization's quota, and what its other jobs use of it. */
  allowance(): Promise<Allowance>;
}

/**
 * What the job's modules work with. Any await lets other requests in, so a module decides and
 * writes within one `transact`, and reads afresh after each await.
 */
export interface Context {
  services: Services;
  db: DrizzleSqliteDODatabase;
  /** For the chunk index's bulk statements. */
  sql: SqlStorage;
  records: Records;
  /** Rises whenever a node connects or is revoked. */
  nodeChanges: number;
  /** As it was last read, and for which run. */
  allowance?: Allowance & { runId: string; readAt: number };
  /** Unix seconds. */
  now(): number;
  /** Atomic, and sets the alarm for whatever it leaves to do. */
  transact<Result>(work: () => Result): Result;
  /** For a transfer's many small steps, whose leavings can wait. Finding what is due costs more than they do. */
  transactInPassing<Result>(work: () => Result): Result;
  /** Resolves when the catalog shows every change so far. */
  flush(): Promise<void>;
}

/** Background work. Its due time follows from what is stored, so a crash cannot lose it. */
export interface Chore {
  name: string;
  dueAt(): number | null | undefined;
  /** One step may take much of what an invocation is allowed, so the alarm's run ends with it. */
  isHeavy?: boolean;
  /** One bounded step. */
  step(): void | Promise<void>;
}

/** A due time that has always passed. */
export const AT_ONCE = 0;
