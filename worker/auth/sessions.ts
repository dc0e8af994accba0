import { scopesOfRole } from "../../core/api/access.ts";
import type { Session } from "../../core/api/schemas/accounts.ts";
import { HoldfastError } from "../../core/errors.ts";
import { SIGN_IN_LIFETIME } from "../catalog/directory/sign-ins.ts";
import type { Account } from "../catalog/directory/users.ts";
import type { PublicContext } from "../http/handlers.ts";
import type { Identity, User, UserIdentity } from "./caller.ts";
import { setSessionCookie } from "./cookie.ts";
import { hashSecret, newSecret } from "./secrets.ts";

export function wrongCredentials(): HoldfastError {
  return new HoldfastError("invalid_credentials", "The email address or the password is wrong.");
}

export async function startSession(
  context: PublicContext,
  account: Account,
  organizationId: string | null,
): Promise<Session> {
  const secret = newSecret("hfs");
  if (!(await context.directory.signIns.create(hashSecret(secret), account, organizationId))) {
    throw wrongCredentials();
  }
  setSessionCookie(context, secret, SIGN_IN_LIFETIME);
  return userSession(context, account, organizationId);
}

export async function switchSession(
  context: PublicContext,
  { user, signInHash }: UserIdentity,
  organizationId: string,
): Promise<Session> {
  await context.directory.signIns.choose(signInHash, organizationId);
  return userSession(context, user, organizationId);
}

export async function describeSession(context: PublicContext, identity: Identity): Promise<Session> {
  if (identity.type === "user") {
    return userSession(context, identity.user, identity.caller?.organizationId ?? null);
  }
  const { caller, name } = identity;
  const memberships = await context.directory.memberships.of(caller.userId);
  const current = memberships.find(({ id }) => id === caller.organizationId);
  return {
    user: null,
    token: { id: caller.id, name, job_id: caller.jobId },
    organization: current ? { id: current.id, name: current.name } : null,
    role: null,
    scopes: caller.scopes,
    organizations: [],
  };
}

async function userSession(
  { directory }: PublicContext,
  user: User,
  organizationId: string | null,
): Promise<Session> {
  const organizations = await directory.memberships.of(user.id);
  const current = organizations.find(({ id }) => id === organizationId) ?? organizations[0];
  return {
    user: { id: user.id, email: user.email },
    token: null,
    organization: current ? { id: current.id, name: current.name } : null,
    role: current?.role ?? null,
    scopes: current ? scopesOfRole(current.role) : [],
    organizations,
  };
}
