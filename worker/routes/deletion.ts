import type { ResponseOf } from "../../core/api/route.ts";
import type { deletionRoutes } from "../../core/api/routes/deletion.ts";
import { HoldfastError } from "../../core/errors.ts";
import { organizationObject } from "../../durable-objects/organization/client.ts";
import { actorOf } from "../auth/caller.ts";
import type { Handlers, ScopedContext } from "../http/handlers.ts";

export const deletionHandlers: Handlers<typeof deletionRoutes> = {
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
}: ScopedContext): Promise<ResponseOf<typeof deletionRoutes.getOrganizationDeletion>> {
  return { organization_id: caller.organizationId, deletion: await catalog.deletion.progress() };
}
