import { runSummary } from "../../api/schemas/runs.ts";
import { HoldfastError } from "../../errors.ts";
import { withHubSnapshot } from "../../read/from-hub.ts";
import { NO_PROGRESS } from "../../runs/hub-run.ts";
import { hubSink } from "../../runs/hub-sink.ts";
import { storeFailure } from "../../stores/store.ts";
import type { WorkOrder } from "../order.ts";
import type { Task } from "./carry-out.ts";
import type { RunLog, VolumeRequest } from "./ports.ts";

/** Its snapshot's root is the archive's SHA-256. */
export function archiveVolume(
  { work, run, ports }: Task<"volume_archive">,
  order: WorkOrder,
  log: RunLog,
): Promise<void> {
  return ports.withSource(order, log, async (_source, { folder, holdsSecret }) => {
    if (holdsSecret)
      throw new HoldfastError(
        "conflict",
        "The agent's own identity lies inside this volume, and an archive leaves nothing out. Move its config folder.",
      );
    // From this on, the hub knows that an unfinished run may have left something to remove.
    await run.send(() =>
      run.api.reportProgress({ params: run.params, body: NO_PROGRESS, signal: run.signal }),
    );
    const archive = await ports.archiveVolume(requestOf({ ...work, path: folder }, order, log, run.signal));
    const counts = {
      source_files: archive.files,
      source_dirs: archive.folders,
      source_bytes: archive.bytes,
      transfer_bytes: archive.stored_bytes,
    };
    await hubSink(run).commit({
      root: archive.sha256,
      blockIds: [],
      summary: runSummary.parse(counts),
      skipped: [],
    });
  });
}

export function restoreVolume(
  { work, run, ports, reading }: Task<"volume_restore">,
  order: WorkOrder,
  log: RunLog,
): Promise<void> {
  return withHubSnapshot(reading(work.snapshot_id), async () => {
    const { files, folders, bytes } = await ports.restoreVolume(requestOf(work, order, log, run.signal));
    await run.send(() =>
      run.api.finishRun({
        params: run.params,
        body: { result: { files, folders, bytes } },
        signal: run.signal,
      }),
    );
  });
}

function requestOf(
  work: { target_id: string; key: string; path: string },
  order: WorkOrder,
  log: RunLog,
  signal: AbortSignal,
): VolumeRequest {
  return {
    access: volumeAccessOf(order, work.target_id),
    key: work.key,
    folder: work.path,
    signal,
    onStep: (step) => log("info", "step", `STEP=${step} RESULT=OK`),
  };
}

export function volumeAccessOf({ targets }: WorkOrder, targetId: string): VolumeRequest["access"] {
  const access = Object.hasOwn(targets, targetId) ? targets[targetId] : undefined;
  if (access?.type !== "s3")
    throw storeFailure("config", "A volume job needs an S3 target that this node owns.");
  return access;
}
