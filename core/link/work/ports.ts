import type { Api } from "../../api/client.ts";
import type { NewEvent } from "../../api/schemas/events.ts";
import type { CacheStorage } from "../../backup/file-cache.ts";
import type { Source } from "../../backup/source.ts";
import type { Codec } from "../../format/codec.ts";
import type { Destination } from "../../restore/destination.ts";
import type { RetryOptions } from "../../retry.ts";
import type { TargetStore } from "../../stores/store.ts";
import type { TargetAccess } from "../../targets/access.ts";
import type { VolumeCopy, WorkOrder } from "../order.ts";

/** Adds an event to the run's log. */
export type RunLog = (level: NewEvent["level"], kind: string, message: string) => void;

export interface VolumeRequest {
  access: Extract<TargetAccess, { type: "s3" }>;
  key: string;
  folder: string;
  signal: AbortSignal;
  onStep(step: string): void;
}

interface VolumeResult {
  files: number;
  folders: number;
  bytes: number;
  stored_bytes: number;
  sha256: string;
}

interface SourceExtras {
  /** The source's real path. */
  folder: string;
  cacheStorage?: CacheStorage;
  /** A secret of the node's lies inside, and is among `excludes`. */
  holdsSecret?: boolean;
  excludes?: string[];
}

/** What an agent lends to a run. Each port refuses a folder that the agent may not touch. */
export interface WorkPorts extends RetryOptions {
  api: Api;
  codec: Codec;
  /** For what names an encrypted job's files, which the hub is not told. */
  logLocally(message: string): void;
  openStore(access: TargetAccess, folder: string): TargetStore;
  /** Runs the job's before and after commands around `use`. */
  withSource<Result>(
    order: WorkOrder,
    log: RunLog,
    use: (source: Source, extras: SourceExtras) => Promise<Result>,
  ): Promise<Result>;
  openDestination(path: string): Destination;
  /** For a folder that `withSource` has given. */
  archiveVolume(request: VolumeRequest): Promise<VolumeResult>;
  restoreVolume(request: VolumeRequest): Promise<VolumeResult>;
  /** Says what is wrong with the archive, if anything. */
  verifyVolume(
    request: Pick<VolumeRequest, "access" | "signal"> & Omit<VolumeCopy, "run_id"> & { readData: boolean },
  ): Promise<string | undefined>;
}
