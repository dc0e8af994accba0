import type { Limits } from "../../core/api/schemas/limits.ts";
import { messageOf } from "../../core/errors.ts";
import {
  DEFAULT_REQUESTS_PER_MINUTE,
  type LimitSetting,
  parseQuotaSetting,
  parseRequestSetting,
} from "../../core/limits.ts";
import type { Organization } from "../catalog/organization.ts";
import type { Env } from "../env.ts";

type OperatorLimit = (env: Env, organizationId: string) => number | null;

export const operatorQuota = operatorLimit("STORAGE_QUOTA", parseQuotaSetting, null);
export const requestLimit = operatorLimit("REQUEST_LIMIT", parseRequestSetting, DEFAULT_REQUESTS_PER_MINUTE);

/** With `exceptJobId`, `hosted_bytes` are the other jobs'. */
export async function readLimits(
  env: Env,
  organization: Organization,
  exceptJobId?: string,
): Promise<Limits> {
  const { id, own_quota_bytes, hosted_bytes } = await organization.storage(exceptJobId);
  const operator_quota_bytes = operatorQuota(env, id);
  const quotas = [own_quota_bytes, operator_quota_bytes].filter((quota) => quota !== null);
  return {
    hosted_bytes,
    quota_bytes: quotas.length > 0 ? Math.min(...quotas) : null,
    operator_quota_bytes,
    own_quota_bytes,
    requests_per_minute: requestLimit(env, id),
  };
}

/** Parses its variable once. One that cannot be read is passed over, since a slip must not stop restores. */
function operatorLimit(
  variable: "STORAGE_QUOTA" | "REQUEST_LIMIT",
  parse: (text: string) => LimitSetting,
  usual: number | null,
): OperatorLimit {
  let known = { text: "", setting: parse("") };
  return (env, organizationId) => {
    const text = String(env[variable] ?? "");
    if (text !== known.text) {
      known = { text, setting: parse("") };
      try {
        known.setting = parse(text);
      } catch (error) {
        console.error(`${variable} is ignored. ${messageOf(error)}`);
      }
    }
    const { byOrganization, fallback = usual } = known.setting;
    const own = byOrganization.get(organizationId);
    return own === undefined ? fallback : own;
  };
}
