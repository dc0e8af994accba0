import type { Routes } from "../../core/api/routes/index.ts";
import type { Handlers } from "../http/handlers.ts";
import { alertHandlers } from "./alerts.ts";
import { authHandlers } from "./auth.ts";
import { contentHandlers } from "./contents.ts";
import { deletionHandlers } from "./deletion.ts";
import { jobHandlers } from "./jobs.ts";
import { limitHandlers } from "./limits.ts";
import { nodeHandlers } from "./nodes.ts";
import { objectHandlers } from "./objects.ts";
import { organizationHandlers } from "./organization.ts";
import { packageHandlers } from "./packages.ts";
import { recoveryHandlers } from "./recovery.ts";
import { retentionHandlers } from "./retention.ts";
import { runHandlers } from "./runs.ts";
import { snapshotHandlers } from "./snapshots.ts";
import { systemHandlers } from "./system.ts";
import { targetHandlers } from "./targets.ts";
import { taskHandlers } from "./tasks.ts";
import { tokenHandlers } from "./tokens.ts";
import { transferHandlers } from "./transfer.ts";
import { verifyHandlers } from "./verify.ts";

export const handlers: Handlers<Routes> = {
  ...systemHandlers,
  ...authHandlers,
  ...organizationHandlers,
  ...limitHandlers,
  ...deletionHandlers,
  ...alertHandlers,
  ...tokenHandlers,
  ...nodeHandlers,
  ...targetHandlers,
  ...jobHandlers,
  ...recoveryHandlers,
  ...runHandlers,
  ...snapshotHandlers,
  ...retentionHandlers,
  ...verifyHandlers,
  ...taskHandlers,
  ...transferHandlers,
  ...objectHandlers,
  ...contentHandlers,
  ...packageHandlers,
};
