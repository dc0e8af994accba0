import type { CopyPlan } from "../api/schemas/transfer.ts";
import { sealingSink } from "../crypto/seal.ts";
import { HoldfastError } from "../errors.ts";
import { packKey } from "../format/manifest.ts";
import { type HubRun, withHubRun } from "../runs/hub-run.ts";
import { hubSink } from "../runs/hub-sink.ts";
import { type StartOptions, startHubRun } from "../runs/start.ts";
import type { TargetStore } from "../stores/store.ts";
import { type BackupOptions, type BackupResult, runBackup } from "./backup.ts";

/** More than through the hub, whose memory they do not take. Each waits for the hub, then for the target. */
const OWN_UPLOADS = 6;

export interface HubBackupOptions extends Omit<BackupOptions, "sink">, Omit<StartOptions, "codec"> {
  onStart?: (runId: string) => void;
}

/** One run on a hub, from its start to its snapshot or its recorded failure. */
export async function backUpToHub(options: HubBackupOptions): Promise<BackupResult> {
  const { run_id, copy } = await startHubRun(options);
  options.onStart?.(run_id);
  return withHubRun({ ...options, runId: run_id }, (run) => backUpInRun(run, copy, options));
}

/** Writes the run's copy in the job's format, and commits it. `ownStore` is the target, if this node owns it. */
export async function backUpInRun(
  run: HubRun,
  { format, identity }: CopyPlan,
  { timeAt, ownStore, ...given }: Omit<BackupOptions, "sink"> & { timeAt?: number; ownStore?: TargetStore },
): Promise<BackupResult> {
  const options = { ...given, signal: run.signal, onProgress: run.report };
  // The hash was just taken of these very bytes, so only a server's check of it adds anything.
  const sink = hubSink(
    run,
    ownStore &&
      ((hash, bytes) => ownStore.put(packKey(hash), bytes, ownStore.passesHashOn ? hash : undefined)),
  );
  if (format === "chunked_v1") {
    const concurrency = { ...(ownStore && { uploads: OWN_UPLOADS }), ...options.concurrency };
    return runBackup({ ...options, concurrency, sink: sealingSink(sink, options.codec.key, identity) });
  }

  if (format === "volume_v1") throw new HoldfastError("conflict", "A volume is archived by its agent.");
  // Loaded late, with their schemas: most backups do without.
  const { backUpToFolder } = await import("../folder/backup.ts");
  const { openRunFolder } = await import("../runs/run-folder.ts");
  const store = await openRunFolder(run, identity.run_id, ownStore);
  const { root, summary, skipped } = await backUpToFolder({
    ...options,
    store,
    format,
    identity,
    endedAt: timeAt,
  });
  return { ...(await sink.commit({ root, blockIds: [], summary, skipped })), root, summary, skipped };
}
