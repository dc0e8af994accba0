import { equalBytes, utf8 } from "../bytes.ts";
import { COMPLETE_NAME, MANIFEST_NAME } from "../folder/layout.ts";
import { manifestKey } from "../format/manifest.ts";
import { randomBytes } from "../ids.ts";
import { quoted } from "../stores/keys.ts";
import { storeFailure, type TargetStore } from "../stores/store.ts";
import { checkPack } from "./check-pack.ts";
import { readLock, sidecarKey } from "./documents.ts";
import type { CopyName, TargetHandle } from "./handle.ts";
import { inspectFolder, isRunName, ownershipOf } from "./run-folder.ts";
import { volumeKeys } from "./volume-layout.ts";

const PROBE_NAME = "connection-test";

export function targetHandle(store: TargetStore): TargetHandle {
  return {
    put: (key, body, sha256) => store.put(key, body, sha256),
    get: (key, range) => store.get(key, range),
    has: (key) => store.has(key),
    delete: (keys) => store.delete(keys),
    list: (folder, cursor) => store.list(folder, cursor),
    checkMounted: () => store.checkMounted(),
    checkPack: (hash, size, read) => checkPack(store, hash, size, read),
    probe: () => probe(store),
    inspectFolder: (jobId, runId) => inspectFolder(store, jobId, runId),

    async checkRemoval(copy, force) {
      const { hasCopy, hasSidecar } = await survey(store, copy, force);
      return hasCopy || hasSidecar;
    },

    async removeCopy(copy, force) {
      const { hasCopy, hasSidecar } = await survey(store, copy, force);
      if (hasCopy && copy.format === "chunked_v1") await store.delete([manifestKey(copy.run_id)]);
      else if (hasCopy && copy.format === "volume_v1") {
        // One after the other, so that a `.meta` never outlasts its archive.
        const { meta, archive } = volumeKeys(copy.run_id);
        for (const key of [meta, archive]) await store.delete([key]);
      } else if (hasCopy) {
        // What an interruption leaves no longer passes for a backup, and still shows whose it is.
        await store.delete([`${copy.run_id}/${COMPLETE_NAME}`]);
        if (!(await store.removeFolder(copy.run_id, MANIFEST_NAME))) return false;
      }
      if (hasSidecar) await store.delete([sidecarKey(copy.run_id)]);
      return true;
    },

    async writeSidecar(runId, { job_name, locked }) {
      checkRunId(runId);
      // Writing would create the folder on the disk beneath an empty mount point, and the pin would lock nothing.
      await store.checkMounted();
      await store.put(sidecarKey(runId), utf8(`${JSON.stringify({ job_name, locked })}\n`));
    },
  };
}

function checkRunId(runId: string): void {
  if (!isRunName(runId)) throw storeFailure("config", `${quoted(runId)} is not the id of a run.`);
}

/** Throws unless the copy may be removed. */
async function survey(
  store: TargetStore,
  { job_id, run_id, format }: CopyName,
  force: boolean,
): Promise<{ hasCopy: boolean; hasSidecar: boolean }> {
  checkRunId(run_id);
  await store.checkMounted();
  const lock = await readLock(store, run_id);
  if (!force && (lock === "locked" || lock === "unreadable")) {
    const state = lock === "locked" ? "locks this backup" : "cannot be read, so it counts as a lock";
    throw storeFailure(
      "config",
      `The sidecar ${sidecarKey(run_id)} ${state}. Unpin the snapshot, or force the delete.`,
    );
  }
  const hasSidecar = lock !== "absent";
  if (format === "chunked_v1") return { hasCopy: await store.has(manifestKey(run_id)), hasSidecar };
  if (format === "volume_v1") {
    const { meta, archive } = volumeKeys(run_id);
    return { hasCopy: (await store.has(archive)) || (await store.has(meta)), hasSidecar };
  }
  const ownership = await ownershipOf(store, job_id, run_id);
  if (ownership.state === "foreign")
    throw storeFailure(
      "config",
      `${run_id}/ is not this run's backup: ${ownership.why}. It was left untouched.`,
    );
  return { hasCopy: ownership.state === "own", hasSidecar };
}

async function probe(store: TargetStore): Promise<void> {
  const bytes = randomBytes(64);
  try {
    await store.put(PROBE_NAME, bytes);
    const read = await store.get(PROBE_NAME);
    if (!read || !equalBytes(read, bytes))
      throw storeFailure("config", "The target took a test file, but did not give the same bytes back.");
    if (!(await store.list("")).objects.some(({ name }) => name === PROBE_NAME))
      throw storeFailure("config", "The target took a test file, but does not list it.");
  } catch (error) {
    await removeProbe(store).catch(() => {});
    throw error;
  }
  await removeProbe(store);
}

async function removeProbe(store: TargetStore): Promise<void> {
  await store.delete([PROBE_NAME]);
  const { objects, folders, cursor } = await store.list("");
  if (objects.some(({ name }) => name === PROBE_NAME))
    throw storeFailure("config", "The target said that it deleted a test file, but still lists it.");
  // A folder that holds anything else is not the probe's to remove.
  if (objects.length + folders.length === 0 && cursor === undefined) await store.removeFolder("", PROBE_NAME);
}
