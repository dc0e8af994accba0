import type { JobObject } from "../durable-objects/job/job-object.ts";
import type { NodeObject } from "../durable-objects/node/node-object.ts";
import type { OrganizationObject } from "../durable-objects/organization/organization-object.ts";

export interface Env {
  DB: D1Database;
  BUCKET: R2Bucket;
  JOBS: DurableObjectNamespace<JobObject>;
  NODES: DurableObjectNamespace<NodeObject>;
  ORGANIZATIONS: DurableObjectNamespace<OrganizationObject>;
  ASSETS: Fetcher;
  /** Absent in the embedded hub, which has one isolate and so needs no shared count. */
  REQUEST_SAMPLES?: RateLimit;
  /** Made once for each hub, by the launcher or by `npm run deploy`. */
  HUB_SECRET: string;
  /** Unless `open`, only the first account and invited people can sign up. */
  SIGNUP?: string;
  /** The id of the organization that may rebuild hosted jobs which a lost catalog left behind. */
  RECOVERY_ORGANIZATION?: string;
  /** The origin that people use, where a proxy in front of the hub hides it. */
  PUBLIC_URL?: string;
  /** `true` lets targets have private and loopback addresses. */
  ALLOW_PRIVATE_TARGETS?: string;
  /** These two hold a default, and exceptions for single organizations: see `core/limits.ts`. */
  STORAGE_QUOTA?: string;
  REQUEST_LIMIT?: string;
}
