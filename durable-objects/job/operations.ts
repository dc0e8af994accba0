import type { CommitRequest } from "../../core/api/schemas/transfer.ts";
import type { Actor } from "../../worker/catalog/audit.ts";
import type { Context } from "./context.ts";
import { isEmptied } from "./emptied.ts";
import { archiveJob, deleteJob, noteName, unarchiveJob, updateSettings } from "./lifecycle.ts";
import {
  lastExport,
  listHistory,
  markExported,
  nameIndex,
  pinIndex,
  unpinnedBefore,
} from "./packages/history.ts";
import { readSyncParts, saveSyncPart } from "./packages/sync-lists.ts";
import { applyRetention, setRetention, wakeUp } from "./retention.ts";
import type { Committer } from "./runs/committer.ts";
import { abortRun, cancelRun, finishRun } from "./runs/ending.ts";
import { nodeChanged } from "./runs/node-changed.ts";
import { checkQuota } from "./runs/quota.ts";
import { claimRun, logEvents, type RunClaim, reportProgress } from "./runs/runs.ts";
import { replan } from "./runs/scheduler.ts";
import { queueBackup, queueRestore, startRun } from "./runs/starting.ts";
import {
  beginUpload,
  discardUpload,
  finishUpload,
  holdNamedBlocks,
  lookUpChunks,
  resumeUploads,
  runFolder,
} from "./runs/uploads.ts";
import { nameUsedChunks } from "./scan/found-blocks.ts";
import { noteRebuild } from "./scan/rebuild.ts";
import { scanTargets } from "./scan/scan.ts";
import { acceptSnapshot, pinSnapshot, unpinSnapshot } from "./snapshots/marks.ts";
import { packInputs } from "./snapshots/packed-inputs.ts";
import { planInputs } from "./snapshots/plan-inputs.ts";
import { locateChunks, openSnapshot, readableCopy, releaseLease, takeLease } from "./snapshots/reading.ts";
import { changeKey } from "./targets/key-files.ts";
import type { Sidecars } from "./targets/sidecars.ts";
import { actOnDeletes, actOnTask, requestDelete, requestDeletes } from "./tasks/requests.ts";
import { checkPacks } from "./verify/check-packs.ts";
import { queueJobVerify, queueVerify, replanVerify, reportVerification } from "./verify/requests.ts";

type Operation<Args extends unknown[], Result> = (context: Context, ...args: Args) => Result;

/** All that the Worker can ask of a job. Invariant 7: each is safe to repeat. */
export function createOperations(context: Context, committer: Committer, sidecars: Sidecars) {
  const plain =
    <Args extends unknown[], Result>(operation: Operation<Args, Result>) =>
    (...args: Args): Result =>
      operation(context, ...args);
  const atomic =
    <Args extends unknown[], Result>(operation: Operation<Args, Result>) =>
    (...args: Args): Result =>
      context.transact(() => operation(context, ...args));
  const inPassing =
    <Args extends unknown[], Result>(operation: Operation<Args, Result>) =>
    (...args: Args): Result =>
      context.transactInPassing(() => operation(context, ...args));

  const mirrored =
    (operation: Operation<[string, Actor], void>) =>
    (runId: string, actor: Actor): Promise<void> => {
      atomic(operation)(runId, actor);
      return sidecars.updateAll(runId);
    };

  return {
    replan: atomic(replan),
    noteName: atomic(noteName),
    nodeChanged: atomic(nodeChanged),
    scanTargets: plain(scanTargets),
    noteRebuild: atomic(noteRebuild),
    nameUsedChunks: atomic(nameUsedChunks),
    updateSettings: atomic(updateSettings),
    changeKey: plain(changeKey),
    archiveJob: atomic(archiveJob),
    unarchiveJob: atomic(unarchiveJob),
    deleteJob: atomic(deleteJob),
    isEmptied: plain(isEmptied),

    startRun: plain(startRun),
    queueBackup: atomic(queueBackup),
    queueRestore: atomic(queueRestore),
    logEvents: atomic(logEvents),
    runFolder: inPassing(runFolder),
    reportProgress: inPassing(reportProgress),
    lookUpChunks: inPassing(lookUpChunks),
    holdNamedBlocks: inPassing(holdNamedBlocks),
    /** `size` is given when the Worker is about to write the pack. */
    async beginUpload(claim: RunClaim, hash: string, size?: number) {
      const upload = inPassing(beginUpload)(claim, hash);
      if (upload.is_needed && size !== undefined) await checkQuota(context, claimRun(context, claim), size);
      return upload;
    },
    resumeUploads: inPassing(resumeUploads),
    finishUpload: plain(finishUpload),
    discardUpload: atomic(discardUpload),
    async commit(claim: RunClaim, request: CommitRequest) {
      await checkQuota(context, claimRun(context, claim), 0);
      return committer.commit(claim, request);
    },
    finishRun: atomic(finishRun),
    abortRun: atomic(abortRun),
    cancelRun: plain(cancelRun),

    openSnapshot: plain(openSnapshot),
    readableCopy: plain(readableCopy),
    locateChunks: plain(locateChunks),
    takeLease: atomic(takeLease),
    releaseLease: atomic(releaseLease),
    pinSnapshot: mirrored(pinSnapshot),
    unpinSnapshot: mirrored(unpinSnapshot),
    acceptSnapshot: atomic(acceptSnapshot),

    queueVerify: atomic(queueVerify),
    queueJobVerify: atomic(queueJobVerify),
    checkPacks: plain(checkPacks),
    reportVerification: atomic(reportVerification),
    replanVerify: atomic(replanVerify),

    listHistory: plain(listHistory),
    unpinnedBefore: plain(unpinnedBefore),
    pinIndex: atomic(pinIndex),
    nameIndex: atomic(nameIndex),
    markExported: atomic(markExported),
    lastExport: plain(lastExport),
    saveSyncPart: atomic(saveSyncPart),
    readSyncParts: plain(readSyncParts),

    requestDelete: atomic(requestDelete),
    requestDeletes: atomic(requestDeletes),
    actOnTask: atomic(actOnTask),
    actOnDeletes: atomic(actOnDeletes),

    packedPlanInputs: () => packInputs(planInputs(context)),
    wakeUp: atomic(wakeUp),
    setRetention: atomic(setRetention),
    applyRetention: atomic(applyRetention),
  };
}

export type Operations = ReturnType<typeof createOperations>;
