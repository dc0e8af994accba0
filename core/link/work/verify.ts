import { hasCode } from "../../errors.ts";
import { withHubSnapshot } from "../../read/from-hub.ts";
import { NO_PROGRESS } from "../../runs/hub-run.ts";
import { isInShare } from "../../verify/share.ts";
import {
  type HubVerifyOptions,
  report,
  type VerifiedSnapshot,
  verifyThroughHub,
} from "../../verify/through-hub.ts";
import type { VolumeCopy, WorkOrder } from "../order.ts";
import type { Outcome, Task } from "./carry-out.ts";
import { volumeAccessOf } from "./volume.ts";

export async function verify(task: Task<"verify">, order: WorkOrder): Promise<Outcome> {
  const { work, run, reading } = task;
  const options: HubVerifyOptions = {
    ...reading(""),
    targetId: work.target_id,
    runIds: work.snapshot_ids,
    share: work.share,
    onProgress: (progress) =>
      run.report({
        ...NO_PROGRESS,
        ...progress,
        total_bytes: progress.total_bytes ?? 0,
        scan_complete: true,
      }),
  };
  const { snapshots, damaged_packs, unreadable_packs } = await verifyThroughHub(options);
  for (const volume of work.volumes) {
    const verified = await verifyVolume(task, order, volume, options).catch((error: unknown) => {
      if (work.volumes.length === 1 || !hasCode(error, "snapshot_gone")) throw error;
    });
    if (verified) snapshots.push(verified);
  }

  const total = (name: "files" | "folders" | "bytes"): number =>
    snapshots.reduce((sum, one) => sum + one[name], 0);
  const problems = snapshots.flatMap(({ run_id, problems: own }) =>
    own.map(({ path, message }) => ({
      path: snapshots.length > 1 ? `${run_id} ${path || "."}` : path,
      message,
    })),
  );
  const packs = [...(problems.length > 0 ? [] : damaged_packs), ...unreadable_packs];
  return {
    result: {
      ...{ files: total("files"), folders: total("folders"), bytes: total("bytes") },
      snapshots: snapshots.length,
      damaged_snapshots: snapshots.filter((one) => one.problems.length > 0).length,
    },
    problems: [...problems, ...packs.map(({ message }) => ({ path: "", message }))],
    verb: "verified",
  };
}

/** An archive has one hash, so it is read whole, once in each round of shares. */
function verifyVolume(
  { work, run, ports }: Task<"verify">,
  order: WorkOrder,
  { run_id, ...archive }: VolumeCopy,
  options: HubVerifyOptions,
): Promise<VerifiedSnapshot> {
  const readData = isInShare(work.share, 0);
  return withHubSnapshot({ ...options, runId: run_id }, async () => {
    const access = volumeAccessOf(order, work.target_id);
    const message = await ports.verifyVolume({ ...archive, access, readData, signal: run.signal });
    const problems = message === undefined ? [] : [{ path: "", raw_path: "", message }];
    await report({ ...options, share: { from: 0, percent: readData ? 100 : 0 } }, { run_id, problems });
    return { run_id, files: 0, folders: 0, bytes: archive.size, problems };
  });
}
