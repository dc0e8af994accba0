import type { Rewrite, RewriteSource } from "../stores/rewrite-packs.ts";
import type { TargetAccess } from "../targets/access.ts";
import type { TargetHandle } from "../targets/handle.ts";
import type { WorkOrder } from "./order.ts";

export type TargetMethod = keyof TargetHandle;

/** All that the hub may ask of a node. `folder` is a job's folder on the target. */
export interface NodeCalls {
  /** One method of a `TargetHandle`. */
  target(access: TargetAccess, folder: string, method: TargetMethod, args: unknown[]): Promise<unknown>;
  /** The names in a target's base that are shaped like a job's id, and no others. */
  listJobFolders(access: TargetAccess): Promise<string[]>;
  /** Answers at once. A run that is already active is not started twice. */
  startRun(order: WorkOrder): Promise<void>;
  cancelRun(runId: string): Promise<void>;
  /** Writes nothing. The node keeps the pack in memory, until a few newer ones displace it. */
  buildPack(access: TargetAccess, folder: string, sources: RewriteSource[]): Promise<Rewrite>;
  /** Writes a built pack, reads it back and checks its hash. */
  storeBuiltPack(access: TargetAccess, folder: string, hash: string): Promise<void>;
  takeBuiltPack(hash: string): Promise<Uint8Array>;
}

/** A call's name, followed by its arguments. */
export type NodeCall = { [Name in keyof NodeCalls]: [Name, ...Parameters<NodeCalls[Name]>] }[keyof NodeCalls];
