import { hasCode } from "../../core/errors.ts";
import type { WorkOrder } from "../../core/link/order.ts";
import { systemClock, unixSeconds } from "../../core/time.ts";
import { openDatabase } from "../../worker/catalog/database.ts";
import { Organization } from "../../worker/catalog/organization.ts";
import { writeChanges } from "../../worker/catalog/records/mirror.ts";
import { Webhooks } from "../../worker/catalog/webhooks.ts";
import type { Env } from "../../worker/env.ts";
import { readLimits } from "../../worker/limits/limits.ts";
import { unwrap } from "../../worker/outcome.ts";
import type { BlockCopier } from "../../worker/storage/block-copier.ts";
import type { JobOwner } from "../../worker/storage/hosted-store.ts";
import type { Inspection, Inspector } from "../../worker/storage/inspector.ts";
import { openTarget, targetAccess } from "../../worker/targets/open.ts";
import { sendAlert } from "../../worker/webhooks/send.ts";
import { nodeObject } from "../node/client.ts";
import type { Services } from "./context.ts";

/** `exports` are the Worker's own entry points. */
export function createServices(env: Env, exports: object, owner: JobOwner): Services {
  const { BlockCopier: copier, Inspector: inspector } = exports as {
    BlockCopier: Pick<BlockCopier, "copy">;
    Inspector: Pick<Inspector, "call">;
  };
  const tenant = {
    db: openDatabase(env.DB),
    clock: systemClock,
    organizationId: owner.organization_id,
    jobId: null,
  };
  return {
    clock: systemClock,
    random: Math.random,
    target: (targetId, frozen) => openTarget(env, owner, targetId, frozen),

    async copyBlocks(from, to, sources, announce) {
      return unwrap(await copier.copy(owner, from, to, sources, announce));
    },

    inspect: (targetId, frozen) =>
      new Proxy({} as Inspection, {
        get:
          (_, name: keyof Inspection) =>
          async (...args: unknown[]) =>
            unwrap(await inspector.call({ owner, targetId, frozen }, name, args)),
      }),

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

    enabledWebhooks: () => new Webhooks(tenant).enabled(),

    async sendAlert(delivery) {
      const webhook = await new Webhooks(tenant).find(delivery.webhook_id);
      if (!webhook?.enabled) return { error: "The webhook was switched off.", isFinal: true };
      return { error: await sendAlert(env, webhook, delivery, unixSeconds(systemClock)), isFinal: false };
    },

    allowance: () => readLimits(env, new Organization(tenant), owner.job_id),
  };
}

function ignoreStoreFailure(error: unknown): undefined {
  if (!hasCode(error, "store_failed")) throw error;
}
