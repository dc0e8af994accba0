import type { JobKey } from "../../core/crypto/job-key.ts";
import type { WorkOrder } from "../../core/link/order.ts";
import { openRemoteStore } from "../../core/stores/remote.ts";
import { storeFailure, type TargetStore } from "../../core/stores/store.ts";
import { listAll } from "../../core/stores/view.ts";
import type { TargetAccess } from "../../core/targets/access.ts";
import type { Clock } from "../../core/time.ts";
import { openLocalStore } from "../stores/local-store.ts";
import { nodeTransport } from "../stores/transport.ts";
import type { AllowedFolders } from "./allowed-folders.ts";
import type { Bandwidth } from "./bandwidth.ts";

/** What the parts of a running agent share. */
export interface Machine {
  folders: AllowedFolders;
  bandwidth: Bandwidth;
  hooksFile: string | undefined;
  /** Kept out of every backup: with these, a snapshot's reader could pass for this node or open other jobs. */
  secretPaths: string[];
  /** Undefined for a plain job. Fails when the order must not be carried out. */
  keyFor(order: WorkOrder): Promise<JobKey | undefined>;
  clock: Clock;
  /** Aborts when the agent stops. */
  signal: AbortSignal;
  /** One line of the agent's own log. */
  log(message: string): void;
}

/** A job's, or a connection test's. So a target call cannot reach the other things in an allowed folder. */
const JOB_FOLDER = /^(?:holdfast-test-)?[0-9a-f]{24}$/;

export function openStore(
  { folders, bandwidth }: Machine,
  access: TargetAccess,
  folder: string,
  signal: AbortSignal,
): TargetStore {
  if (!JOB_FOLDER.test(folder))
    throw storeFailure("config", `${JSON.stringify(folder)} is not a job's folder.`);
  if (access.type === "local_dir") return openLocalStore(folders.forWriting(access.base_dir, folder), folder);
  return openRemoteStore(access, folder, {
    transport: nodeTransport({ throttle: bandwidth.throttle, signal }),
  });
}

export async function listJobFolders({ folders, signal }: Machine, access: TargetAccess): Promise<string[]> {
  const base =
    access.type === "local_dir"
      ? openLocalStore(folders.forReading(access.base_dir), null)
      : openRemoteStore(access, null, { transport: nodeTransport({ signal }) });
  return [...(await listAll(base, "")).folders].filter((name) => JOB_FOLDER.test(name));
}
