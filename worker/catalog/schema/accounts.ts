import { index, integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { Role, Scope } from "../../../core/api/access.ts";
import type { AuditEntry } from "../../../core/api/schemas/accounts.ts";
import type { RetentionPolicy } from "../../../core/retention/policy.ts";
import type { Actor } from "../audit.ts";

/** An owner's request to delete the organization. Asking again makes a new one. */
export interface DeletionRequest {
  id: string;
  actor: Actor;
  requested_at: number;
  force: boolean;
  leave_unreachable: boolean;
}

export const organizations = sqliteTable("organizations", {
  id: text().primaryKey(),
  name: text().notNull(),
  default_retention: text({ mode: "json" }).$type<RetentionPolicy>().notNull(),
  /** The owner's quota, which holds where it is below the operator's. */
  own_quota_bytes: integer(),
  deletion: text({ mode: "json" }).$type<DeletionRequest>(),
  created_at: integer().notNull(),
});

export const users = sqliteTable("users", {
  id: text().primaryKey(),
  email: text().notNull().unique(),
  password_hash: text().notNull(),
  created_at: integer().notNull(),
});

export const members = sqliteTable(
  "members",
  {
    organization_id: text().notNull(),
    user_id: text().notNull(),
    role: text().$type<Role>().notNull(),
    joined_at: integer().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.organization_id, table.user_id] }),
    index("members_by_user").on(table.user_id),
  ],
);

export const signIns = sqliteTable(
  "sign_ins",
  {
    secret_hash: text().primaryKey(),
    user_id: text().notNull(),
    /** The one that was chosen. It counts only while the user is a member. */
    organization_id: text(),
    expires_at: integer().notNull(),
  },
  (table) => [index("sign_ins_by_user").on(table.user_id), index("sign_ins_by_expiry").on(table.expires_at)],
);

/** Recent tries at a password, under keyed hashes of the account and of the client's address. */
export const attempts = sqliteTable(
  "attempts",
  {
    id: text().primaryKey(),
    account: text().notNull(),
    address: text().notNull(),
    created_at: integer().notNull(),
    /** False while the password is being checked. */
    settled: integer({ mode: "boolean" }).notNull(),
  },
  (table) => [
    index("attempts_by_account").on(table.account),
    index("attempts_by_address").on(table.address),
    index("attempts_by_time").on(table.created_at),
  ],
);

export const tokens = sqliteTable(
  "tokens",
  {
    id: text().primaryKey(),
    organization_id: text().notNull(),
    secret_hash: text().notNull().unique(),
    name: text().notNull(),
    scopes: text({ mode: "json" }).$type<Scope[]>().notNull(),
    job_id: text(),
    /** Whose role caps the token. One made by another token inherits that token's. */
    user_id: text().notNull(),
    created_by: text().notNull(),
    created_at: integer().notNull(),
    expires_at: integer(),
    last_used_at: integer(),
    revoked_at: integer(),
  },
  (table) => [index("tokens_by_organization").on(table.organization_id, table.id)],
);

/** A link works only while its issuer could still issue it. */
const linkColumns = () => ({
  organization_id: text().notNull(),
  secret_hash: text().notNull().unique(),
  issuer_user_id: text().notNull(),
  issuer_token_id: text(),
  created_at: integer().notNull(),
  expires_at: integer().notNull(),
});

export const invitations = sqliteTable(
  "invitations",
  {
    id: text().primaryKey(),
    ...linkColumns(),
    role: text().$type<Role>().notNull(),
    email: text(),
    created_by: text().notNull(),
  },
  (table) => [index("invitations_by_organization").on(table.organization_id, table.id)],
);

export const resetLinks = sqliteTable("reset_links", { user_id: text().primaryKey(), ...linkColumns() });

export const auditEntries = sqliteTable(
  "audit_entries",
  {
    /** Orders entries made in the same millisecond. It counts across organizations, so it is never shown. */
    seq: integer().primaryKey(),
    id: text().notNull().unique(),
    organization_id: text().notNull(),
    created_at: integer().notNull(),
    actor_type: text().$type<AuditEntry["actor_type"]>().notNull(),
    actor_id: text(),
    actor: text().notNull(),
    action: text().notNull(),
    job_id: text(),
    subject: text(),
    details: text({ mode: "json" }).$type<AuditEntry["details"]>().notNull(),
  },
  (table) => [
    index("audit_by_organization").on(table.organization_id, table.seq),
    index("audit_by_job").on(table.job_id, table.seq),
  ],
);

export type TokenRow = typeof tokens.$inferSelect;
