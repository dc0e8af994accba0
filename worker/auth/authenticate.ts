import { expandScopes, scopesOfRole } from "../../core/api/access.ts";
import { type ErrorDetails, HoldfastError } from "../../core/errors.ts";
import { MINUTE, unixSeconds } from "../../core/time.ts";
import type { PublicContext } from "../http/handlers.ts";
import type { Identity, NodeIdentity, TokenIdentity, UserIdentity } from "./caller.ts";
import { readSessionCookie } from "./cookie.ts";
import { hashSecret, NODE_SECRET_PREFIX } from "./secrets.ts";

/** A backup makes thousands of requests, and each write of `last_used_at` costs a row. */
const LAST_USED_PRECISION = 10 * MINUTE;

/** Costs one query. A token that fails never falls back to the cookie. */
export async function authenticate(context: PublicContext): Promise<Identity | NodeIdentity> {
  // Other schemes are left alone: a proxy in front of the hub may ask browsers for Basic credentials.
  const bearer = /^Bearer(?:\s+(.*))?$/i.exec(context.request.headers.get("authorization") ?? "");
  if (bearer?.[1]?.startsWith(`${NODE_SECRET_PREFIX}_`)) return identifyNode(bearer[1], context);
  if (bearer) return identifyToken(bearer[1] ?? "", context);
  const cookie = readSessionCookie(context.request);
  if (cookie) return identifyUser(cookie, context);
  throw refusal('Sign in, or send an API token as "Authorization: Bearer <token>".');
}

async function identifyToken(secret: string, context: PublicContext): Promise<TokenIdentity> {
  const found = await context.directory.findToken(hashSecret(secret));
  if (!found)
    throw refusal("This hub does not know the API token. Check the token and the hub's URL.", {
      is_unknown: true,
    });
  const { token, creatorRole } = found;
  const now = unixSeconds(context.clock);
  if (token.revoked_at !== null || creatorRole === null) {
    throw refusal("The API token was revoked. Create a new one.");
  }
  if (token.expires_at !== null && token.expires_at <= now) {
    throw refusal("The API token has expired. Create a new one.");
  }
  if (now - (token.last_used_at ?? 0) >= LAST_USED_PRECISION) {
    context.waitUntil(context.directory.noteTokenUse(token.id));
  }

  const allowed = scopesOfRole(creatorRole);
  return {
    type: "token",
    name: token.name,
    caller: {
      type: "token",
      id: token.id,
      label: `token ${token.name}`,
      userId: token.user_id,
      organizationId: token.organization_id,
      scopes: expandScopes(token.scopes).filter((scope) => allowed.includes(scope)),
      jobId: token.job_id,
    },
  };
}

async function identifyNode(secret: string, { directory }: PublicContext): Promise<NodeIdentity> {
  const secretHash = hashSecret(secret);
  const node = await directory.agents.findBySecret(secretHash);
  if (!node) throw refusal("This hub does not know the node, or the node was enrolled again.");
  if (node.revoked_at !== null) throw refusal("The node was revoked.");
  return {
    type: "node",
    secretHash,
    caller: {
      type: "node",
      id: node.id,
      label: `node ${node.name}`,
      userId: node.user_id,
      organizationId: node.organization_id,
      scopes: ["backup", "read"],
      jobId: null,
    },
  };
}

async function identifyUser(secret: string, { directory }: PublicContext): Promise<UserIdentity> {
  const signInHash = hashSecret(secret);
  const found = await directory.signIns.find(signInHash);
  if (!found) throw refusal("The sign-in has ended. Sign in again.");
  const { user, membership } = found;
  return {
    type: "user",
    user,
    signInHash,
    caller: membership && {
      type: "user",
      id: user.id,
      label: user.email,
      userId: user.id,
      organizationId: membership.organizationId,
      scopes: scopesOfRole(membership.role),
      jobId: null,
    },
  };
}

function refusal(message: string, details?: ErrorDetails): HoldfastError {
  return new HoldfastError("unauthenticated", message, { details });
}
