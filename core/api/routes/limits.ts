import { z } from "zod";
import { route } from "../route.ts";
import { count } from "../schemas/common.ts";
import { limits } from "../schemas/limits.ts";

export const limitRoutes = {
  getLimits: route({
    method: "GET",
    path: "/api/organization/limits",
    summary: "Show the hosted bytes, the storage quota and the request limit",
    access: "read",
    response: limits,
  }),
  setQuota: route({
    method: "PUT",
    path: "/api/organization/quota",
    summary: "Set a storage quota no higher than the operator's; null leaves only the operator's",
    access: "admin",
    body: z.strictObject({ quota_bytes: count.nullable() }),
    response: limits,
  }),
};
