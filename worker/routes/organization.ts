import type { organizationRoutes } from "../../core/api/routes/organization.ts";
import { HoldfastError } from "../../core/errors.ts";
import { hashSecret, newSecret } from "../auth/secrets.ts";
import { switchSession } from "../auth/sessions.ts";
import type { Handlers } from "../http/handlers.ts";
import { hubOrigin } from "../http/origin.ts";

export const organizationHandlers: Handlers<typeof organizationRoutes> = {
  async createOrganization(context) {
    const { env, identity, body } = context;
    const { memberships } = context.directory;
    // Otherwise any invited viewer could store what they like on a closed hub.
    if (
      env.SIGNUP !== "open" &&
      !(await memberships.of(identity.user.id)).some(({ role }) => role === "owner")
    ) {
      throw new HoldfastError("signup_closed", "On this hub, only an owner can create another organization.");
    }
    const admission = memberships.byFounding(body.name, { onlyFirst: false });
    await memberships.admit(identity.user, admission);
    return switchSession(context, identity, admission.organizationId);
  },

  getOrganization: ({ catalog }) => catalog.organization.get(),

  async updateOrganization({ catalog, caller, body }) {
    await catalog.organization.update(caller, body);
    return catalog.organization.get();
  },

  listMembers: ({ catalog, query }) => catalog.members.list(query),

  updateMember: ({ catalog, caller, params, body }) =>
    catalog.members.setRole(caller, params.user_id, body.role),

  async removeMember({ catalog, caller, params }) {
    await catalog.members.remove(caller, params.user_id);
    return { ok: true };
  },

  async createResetLink({ catalog, caller, params, request, env }) {
    const member = await catalog.members.get(params.user_id);
    const secret = newSecret("hfr");
    const expires_at = await catalog.resetLinks.create(caller, member, hashSecret(secret));
    return { url: `${hubOrigin(request, env)}/reset#${secret}`, secret, expires_at };
  },

  listInvitations: ({ catalog, query }) => catalog.invitations.list(query),

  async createInvitation({ catalog, caller, body, request, env }) {
    const secret = newSecret("hfi");
    const terms = { role: body.role, email: body.email ?? null };
    const invitation = await catalog.invitations.create(caller, terms, hashSecret(secret));
    return { ...invitation, url: `${hubOrigin(request, env)}/invite#${secret}`, secret };
  },

  async revokeInvitation({ catalog, caller, params }) {
    await catalog.invitations.revoke(caller, params.invitation_id);
    return { ok: true };
  },

  listAudit: ({ catalog, query }) => catalog.audit.list(query),
};
