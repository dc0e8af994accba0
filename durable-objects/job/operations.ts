import { discardPack } from "./chunks/packs.ts";
import type { Context } from "./context.ts";
import { archiveJob, deleteJob, unarchiveJob, updateSettings } from "./lifecycle.ts";
import { applyRetention, retentionInputs, setRetention } from "./retention.ts";
import type { Committer } from "./runs/committer.ts";
import { abortRun, reportProgress, startRun } from "./runs/runs.ts";
import { beginUpload, finishUpload, holdNamedBlocks, lookUpChunks } from "./runs/uploads.ts";
import { acceptSnapshot, pinSnapshot, unpinSnapshot } from "./snapshots/marks.ts";
import { locateChunks, openSnapshot, releaseLease, takeLease } from "./snapshots/reading.ts";
import { actOnTask, requestDelete, requestDeletes } from "./tasks/requests.ts";

type Operation<Args extends unknown[], Result> = (context: Context, ...args: Args) => Result;

/** All that the Worker can ask of a job. Invariant 7: each is safe to repeat. */
export function createOperations(context: Context, committer: Committer) {
  const plain =
    <Args extends unknown[], Result>(operation: Operation<Args, Result>) =>
    (...args: Args): Result =>
      operation(context, ...args);
  const atomic =
    <Args extends unknown[], Result>(operation: Operation<Args, Result>) =>
    (...args: Args): Result =>
      context.transact(() => operation(context, ...args));

  return {
    updateSettings: atomic(updateSettings),
    archiveJob: atomic(archiveJob),
    unarchiveJob: atomic(unarchiveJob),
    deleteJob: atomic(deleteJob),

    startRun: atomic(startRun),
    reportProgress: atomic(reportProgress),
    lookUpChunks: atomic(lookUpChunks),
    holdNamedBlocks: atomic(holdNamedBlocks),
    beginUpload: atomic(beginUpload),
    finishUpload: plain(finishUpload),
    discardPack: atomic(discardPack),
    commit: committer.commit.bind(committer),
    abortRun: atomic(abortRun),

    openSnapshot: plain(openSnapshot),
    locateChunks: plain(locateChunks),
    takeLease: atomic(takeLease),
    releaseLease: atomic(releaseLease),
    pinSnapshot: atomic(pinSnapshot),
    unpinSnapshot: atomic(unpinSnapshot),
    acceptSnapshot: atomic(acceptSnapshot),

    requestDelete: atomic(requestDelete),
    requestDeletes: atomic(requestDeletes),
    actOnTask: atomic(actOnTask),

    retentionInputs: plain(retentionInputs),
    setRetention: atomic(setRetention),
    applyRetention: atomic(applyRetention),
  };
}

export type Operations = ReturnType<typeof createOperations>;
