import type { Scope } from "../../core/api/access.ts";
import { HoldfastError } from "../../core/errors.ts";
import type { Actor } from "../catalog/audit.ts";

/** Who acts, and in which organization. */
export interface Caller {
  type: "user" | "token" | "node";
  id: string;
  /** For the audit log and the `*_by` fields: an email address, `token <name>` or `node <name>`. */
  label: string;
  /** The person who answers for it: the user, or the creator of the token or node. */
  userId: string;
  organizationId: string;
  /** Implied scopes included. */
  scopes: Scope[];
  /** Set for a token that is limited to one job. */
  jobId: string | null;
}

export interface User {
  id: string;
  email: string;
}

export interface UserIdentity {
  type: "user";
  user: User;
  signInHash: string;
  /** Null for a person who belongs to no organization. */
  caller: Caller | null;
}

export interface TokenIdentity {
  type: "token";
  name: string;
  caller: Caller;
}

export interface NodeIdentity {
  type: "node";
  secretHash: string;
  caller: Caller;
}

export type Identity = UserIdentity | TokenIdentity;

/** `what` begins the message, as in "Forcing a delete". */
export function requireScope(caller: Caller, scope: Scope, what: string): void {
  if (caller.scopes.includes(scope)) return;
  const holder = caller.type === "user" ? "your role gives" : `this ${caller.type} has`;
  throw new HoldfastError(
    "insufficient_scope",
    `${what} needs the scope "${scope}", but ${holder} ${caller.scopes.join(", ") || "none"}.`,
    { details: { required_scope: scope } },
  );
}

/** What a job's object records of a caller. */
export function actorOf({ type, id, label }: Caller): Actor {
  return { type, id, label };
}
