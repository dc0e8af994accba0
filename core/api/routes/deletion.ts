import { z } from "zod";
import { route } from "../route.ts";
import { id } from "../schemas/common.ts";
import { organizationDeletion } from "../schemas/limits.ts";

const deletionState = z.object({ organization_id: id, deletion: organizationDeletion.nullable() });

export const deletionRoutes = {
  deleteOrganization: route({
    method: "POST",
    path: "/api/organization/delete",
    summary: "Delete every job through the queue, and then the organization; `confirm` is its name",
    access: "admin",
    body: z.strictObject({
      confirm: z.string().max(1000),
      /** For a browser, whose cookie another tab may have switched to an organization of the same name. */
      organization_id: id.optional(),
      /** Also deletes snapshots that are pinned or being read. */
      force: z.boolean().default(false),
      /** Ends without waiting for external targets that are offline or failing. What lies there stays. */
      leave_unreachable: z.boolean().default(false),
    }),
    response: deletionState,
  }),
  getOrganizationDeletion: route({
    method: "GET",
    path: "/api/organization/delete",
    summary: "Show how far the organization's deletion has come",
    access: "read",
    response: deletionState,
  }),
  cancelOrganizationDeletion: route({
    method: "POST",
    path: "/api/organization/delete/cancel",
    summary: "Keep the organization, and the snapshots whose deletes have not begun",
    access: "admin",
    response: deletionState,
  }),
};
