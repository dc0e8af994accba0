import { z } from "zod";
import { role, scope } from "../access.ts";
import { id, timestamp } from "./common.ts";

export const email = z
  .string()
  .trim()
  .toLowerCase()
  .max(254)
  .regex(/^[^\s@\p{Cc}]+@[^\s@\p{Cc}]+$/u, "expected an email address");
export const newPassword = z.string().min(8, "must have at least 8 characters").max(1024);
export const givenPassword = z.string().max(1024);
export const linkSecret = z.string().min(1).max(200);

export const organization = z.object({ id, name: z.string() });

export const session = z.object({
  /** Null when the caller is a token. */
  user: z.object({ id, email: z.string() }).nullable(),
  token: z.object({ id, name: z.string(), job_id: id.nullable() }).nullable(),
  /** Null for a person who belongs to none. */
  organization: organization.nullable(),
  role: role.nullable(),
  /** Implied scopes included. */
  scopes: z.array(scope),
  organizations: z.array(organization.extend({ role })),
});
export type Session = z.infer<typeof session>;

export const member = z.object({ user_id: id, email: z.string(), role, joined_at: timestamp });
export type Member = z.infer<typeof member>;

export const invitation = z.object({
  id,
  role,
  /** When set, only this address can accept. */
  email: z.string().nullable(),
  created_by: z.string(),
  created_at: timestamp,
  expires_at: timestamp,
});
export type Invitation = z.infer<typeof invitation>;

/** Shown once. The secret is the URL's fragment, so it reaches no server log. */
export const secretLink = z.object({ url: z.string(), secret: z.string(), expires_at: timestamp });

export const apiToken = z.object({
  id,
  name: z.string(),
  scopes: z.array(scope),
  job_id: id.nullable(),
  created_by: z.string(),
  created_at: timestamp,
  expires_at: timestamp.nullable(),
  last_used_at: timestamp.nullable(),
  revoked_at: timestamp.nullable(),
});
export type ApiToken = z.infer<typeof apiToken>;

export const auditEntry = z.object({
  id,
  created_at: timestamp,
  actor_type: z.enum(["user", "token", "node", "system"]),
  actor_id: id.nullable(),
  actor: z.string(),
  /** Such as `snapshot.pin` or `token.revoke`. */
  action: z.string(),
  job_id: id.nullable(),
  /** The id or name of what was changed. */
  subject: z.string().nullable(),
  details: z.record(z.string(), z.unknown()),
});
export type AuditEntry = z.infer<typeof auditEntry>;
