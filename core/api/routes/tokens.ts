import { z } from "zod";
import { scope } from "../access.ts";
import { route } from "../route.ts";
import { apiToken } from "../schemas/accounts.ts";
import { id, label, page, pageQuery, timestamp } from "../schemas/common.ts";

export const tokenRoutes = {
  listTokens: route({
    method: "GET",
    path: "/api/tokens",
    summary: "List API tokens, newest first",
    access: "manage",
    query: pageQuery,
    response: page(apiToken),
  }),
  createToken: route({
    method: "POST",
    path: "/api/tokens",
    summary: "Create an API token with scopes that the caller holds; its secret is shown once",
    access: "manage",
    body: z.strictObject({
      name: label,
      scopes: z.array(scope).min(1).max(4),
      job_id: id.nullish(),
      expires_at: timestamp.nullish(),
    }),
    response: apiToken.extend({ token: z.string() }),
  }),
  revokeToken: route({
    method: "DELETE",
    path: "/api/tokens/:token_id",
    summary: "Revoke an API token",
    access: "manage",
    response: apiToken,
  }),
};
