import type { limitRoutes } from "../../core/api/routes/limits.ts";
import { HoldfastError } from "../../core/errors.ts";
import { formatBytes } from "../../core/units.ts";
import type { Handlers } from "../http/handlers.ts";
import { operatorQuota, readLimits } from "../limits/limits.ts";

export const limitHandlers: Handlers<typeof limitRoutes> = {
  getLimits: ({ catalog, env }) => readLimits(env, catalog.organization),

  async setQuota({ catalog, caller, env, body: { quota_bytes } }) {
    const most = operatorQuota(env, caller.organizationId);
    if (most !== null && quota_bytes !== null && quota_bytes > most)
      throw new HoldfastError(
        "forbidden",
        `Only the hub's operator can raise the quota above ${formatBytes(most)}.`,
      );
    await catalog.organization.update(caller, { own_quota_bytes: quota_bytes });
    return readLimits(env, catalog.organization);
  },
};
