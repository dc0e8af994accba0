import type { tokenRoutes } from "../../core/api/routes/tokens.ts";
import { HoldfastError, notFound } from "../../core/errors.ts";
import { unixSeconds } from "../../core/time.ts";
import { requireScope } from "../auth/caller.ts";
import { hashSecret, newSecret } from "../auth/secrets.ts";
import type { Handlers } from "../http/handlers.ts";

export const tokenHandlers: Handlers<typeof tokenRoutes> = {
  listTokens: ({ catalog, query }) => catalog.tokens.list(query),

  async createToken({ catalog, caller, clock, body }) {
    const { name, job_id = null, expires_at = null } = body;
    const scopes = [...new Set(body.scopes)];
    // Otherwise whoever stole a token could make another that outlives its revocation.
    if (caller.type === "token") requireScope(caller, "admin", "Creating a token with a token");
    for (const scope of scopes) requireScope(caller, scope, "Creating this token");
    if (expires_at !== null && expires_at <= unixSeconds(clock)) {
      throw new HoldfastError("invalid_request", "expires_at: must be in the future, in Unix seconds");
    }
    if (job_id !== null && !(await catalog.jobs.find(job_id))) throw notFound("The job");

    const secret = newSecret("hf");
    const token = await catalog.tokens.create(
      caller,
      { name, scopes, job_id, expires_at },
      hashSecret(secret),
    );
    return { ...token, token: secret };
  },

  async revokeToken({ catalog, caller, params }) {
    const token = await catalog.tokens.get(params.token_id);
    for (const scope of token.scopes) requireScope(caller, scope, "Revoking this token");
    await catalog.tokens.revoke(caller, token);
    return catalog.tokens.get(token.id);
  },
};
