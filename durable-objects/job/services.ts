import { hasCode } from "../../core/errors.ts";
import type { WorkOrder } from "../../core/link/order.ts";
import { systemClock } from "../../core/time.ts";
import { writeChanges } from "../../worker/catalog/mirror.ts";
import type { Env } from "../../worker/env.ts";
import { unwrap } from "../../worker/outcome.ts";
import type { BlockCopier } from "../../worker/storage/block-copier.ts";
import type { JobOwner } from "../../worker/storage/hosted-store.ts";
import { openTarget, targetAccess } from "../../worker/targets/open.ts";
import { nodeObject } from "../node/client.ts";
import type { Services } from "./context.ts";

/** `exports` are the Worker's own entry points. */
export function createServices(env: Env, exports: object, owner: JobOwner): Services {
  const { BlockCopier: copier } = exports as { BlockCopier: Pick<BlockCopier, "copy"> };
  return {
    clock: systemClock,
    random: Math.random,
    target: (targetId, frozen) => openTarget(env, owner, targetId, frozen),

    async copyBlocks(from, to, sources, announce) {
      return unwrap(await copier.copy(owner, from, to, sources, announce));
    },

    watchNode: (nodeId) => nodeObject(env, nodeId).watch(owner.job_id),

    async startOnNode(nodeId, order, ownTargets) {
      const targets: WorkOrder["targets"] = {};
      for (const id of ownTargets) {
        // One that the job used long ago may have been removed. A run that needs it says so itself.
        const found = await targetAccess(env, owner.organization_id, id).catch(ignoreStoreFailure);
        if (found?.node_id === nodeId) targets[id] = found.access;
      }
      await nodeObject(env, nodeId).call("startRun", { ...order, targets });
    },

    async cancelOnNode(nodeId, runId) {
      await nodeObject(env, nodeId).call("cancelRun", runId);
    },

    writeCatalog: (changes) => writeChanges(env.DB, changes),
  };
}

function ignoreStoreFailure(error: unknown): undefined {
  if (!hasCode(error, "store_failed")) throw error;
}
