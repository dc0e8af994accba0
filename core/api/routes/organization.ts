import { z } from "zod";
import { retentionInput, retentionPolicy } from "../../retention/policy.ts";
import { role } from "../access.ts";
import { route } from "../route.ts";
import {
  auditEntry,
  email,
  invitation,
  member,
  organization,
  secretLink,
  session,
} from "../schemas/accounts.ts";
import { done, id, label, page, pageQuery } from "../schemas/common.ts";

const organizationSettings = organization.extend({ default_retention: retentionPolicy });

export const organizationRoutes = {
  createOrganization: route({
    method: "POST",
    path: "/api/organizations",
    summary: "Create another organization, and switch to it",
    access: "user",
    body: z.strictObject({ name: label }),
    response: session,
  }),
  getOrganization: route({
    method: "GET",
    path: "/api/organization",
    summary: "Show the organization and its defaults",
    access: "read",
    response: organizationSettings,
  }),
  updateOrganization: route({
    method: "PATCH",
    path: "/api/organization",
    summary: "Rename the organization, or set the retention policy that new jobs inherit",
    access: "admin",
    body: z.strictObject({ name: label.optional(), default_retention: retentionInput.optional() }),
    response: organizationSettings,
  }),
  listMembers: route({
    method: "GET",
    path: "/api/members",
    summary: "List members",
    access: "read",
    query: pageQuery,
    response: page(member),
  }),
  updateMember: route({
    method: "PATCH",
    path: "/api/members/:user_id",
    summary: "Change a member's role",
    access: "admin",
    body: z.strictObject({ role }),
    response: member,
  }),
  removeMember: route({
    method: "DELETE",
    path: "/api/members/:user_id",
    summary: "Remove a member, and revoke the tokens that they made",
    access: "admin",
    response: done,
  }),
  createResetLink: route({
    method: "POST",
    path: "/api/members/:user_id/reset-link",
    summary: "Issue a link with which a member sets a new password",
    access: "admin",
    response: secretLink,
  }),
  listInvitations: route({
    method: "GET",
    path: "/api/invitations",
    summary: "List open invitations",
    access: "admin",
    query: pageQuery,
    response: page(invitation),
  }),
  createInvitation: route({
    method: "POST",
    path: "/api/invitations",
    summary: "Issue an invitation link, good for one person",
    access: "admin",
    body: z.strictObject({ role, email: email.optional() }),
    response: invitation.extend(secretLink.shape),
  }),
  revokeInvitation: route({
    method: "DELETE",
    path: "/api/invitations/:invitation_id",
    summary: "Withdraw an invitation",
    access: "admin",
    response: done,
  }),
  listAudit: route({
    method: "GET",
    path: "/api/audit",
    summary: "List who changed what, newest first",
    access: "admin",
    query: pageQuery.extend({ job_id: id.optional(), action: z.string().max(64).optional() }),
    response: page(auditEntry),
  }),
};
