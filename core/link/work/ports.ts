import type { Api } from "../../api/client.ts";
import type { NewEvent } from "../../api/schemas/events.ts";
import type { CacheStorage } from "../../backup/file-cache.ts";
import type { Source } from "../../backup/source.ts";
import type { Codec } from "../../format/codec.ts";
import type { Destination } from "../../restore/destination.ts";
import type { RetryOptions } from "../../retry.ts";
import type { TargetStore } from "../../stores/store.ts";
import type { TargetAccess } from "../../targets/access.ts";
import type { WorkOrder } from "../order.ts";

/** Adds an event to the run's log. */
export type RunLog = (level: NewEvent["level"], kind: string, message: string) => void;

export interface SourceExtras {
  cacheStorage?: CacheStorage;
  excludes?: string[];
}

/** What an agent lends to a run. Each port refuses a folder that the agent may not touch. */
export interface WorkPorts extends RetryOptions {
  api: Api;
  codec: Codec;
  openStore(access: TargetAccess, folder: string): TargetStore;
  /** Runs the job's before and after commands around `use`. */
  withSource<Result>(
    order: WorkOrder,
    log: RunLog,
    use: (source: Source, extras: SourceExtras) => Promise<Result>,
  ): Promise<Result>;
  openDestination(path: string): Destination;
}
