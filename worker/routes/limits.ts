import type { ResponseOf } from "../../core/api/route.ts";
import type { limitRoutes } from "../../core/api/routes/limits.ts";
import { HoldfastError } from "../../core/errors.ts";
import { formatBytes } from "../../core/units.ts";
import { organizationObject } from "../../durable-objects/organization/client.ts";
import { actorOf } from "../auth/caller.ts";
import type { Handlers, ScopedContext } from "../http/handlers.ts";
import { operatorQuota, readLimits } from "../limits/limits.ts";

export const limitHandlers: Handlers<typeof limitRoutes> = {
  getLimits: ({ catalog, env }) => readLimits(env, catalog.organization),

  async setQuota({ catalog, caller, env, body: { quota_bytes } }) {
    const most = operatorQuota(env, caller.organizationId);
    if (most !== null && quota_bytes !== null && quota_bytes > most)
      throw new HoldfastError(
        "forbidden",
        `Only the hub's operator can raise the quota above ${formatBytes(most)}.`,
      );
    await catalog.organization.update(caller, { own_quota_bytes: quota_bytes });
    return readLimits(env, catalog.organization);
  },

  async deleteOrganization(context) {
    const { catalog, caller, env } = context;
    const { confirm, organization_id = caller.organizationId, ...terms } = context.body;
    if (organization_id !== caller.organizationId)
      throw new HoldfastError(
        "conflict",
        "You are now acting in another organization, so nothing was deleted.",
      );
    if (confirm.trim() !== (await catalog.organization.get()).name)
      throw new HoldfastError("invalid_request", "confirm: must be the organization's name, exactly");
    if (!terms.force) await catalog.deletion.refuseIfPinned();
    await organizationObject(env, caller.organizationId).requestDeletion({
      ...terms,
      actor: actorOf(caller),
    });
    return deletionState(context);
  },

  getOrganizationDeletion: deletionState,

  async cancelOrganizationDeletion(context) {
    await organizationObject(context.env, context.caller.organizationId).cancelDeletion(
      actorOf(context.caller),
    );
    return deletionState(context);
  },
};

async function deletionState({
  catalog,
  caller,
}: ScopedContext): Promise<ResponseOf<typeof limitRoutes.getOrganizationDeletion>> {
  return { organization_id: caller.organizationId, deletion: await catalog.deletion.progress() };
}
