import { systemClock } from "../core/time.ts";
import { createApp } from "./app.ts";
import type { Env } from "./env.ts";

export { JobObject } from "../durable-objects/job/job-object.ts";
export { NodeObject } from "../durable-objects/node/node-object.ts";
export { OrganizationObject } from "../durable-objects/organization/organization-object.ts";
export { BlockCopier } from "./storage/block-copier.ts";
export { Inspector } from "./storage/inspector.ts";

export default { fetch: createApp(systemClock).fetch } satisfies ExportedHandler<Env>;
