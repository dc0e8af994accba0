import { alertRoutes } from "./alerts.ts";
import { authRoutes } from "./auth.ts";
import { contentRoutes } from "./contents.ts";
import { deletionRoutes } from "./deletion.ts";
import { jobRoutes } from "./jobs.ts";
import { limitRoutes } from "./limits.ts";
import { nodeRoutes } from "./nodes.ts";
import { objectRoutes } from "./objects.ts";
import { organizationRoutes } from "./organization.ts";
import { packageRoutes } from "./packages.ts";
import { recoveryRoutes } from "./recovery.ts";
import { retentionRoutes } from "./retention.ts";
import { runRoutes } from "./runs.ts";
import { snapshotRoutes } from "./snapshots.ts";
import { systemRoutes } from "./system.ts";
import { targetRoutes } from "./targets.ts";
import { taskRoutes } from "./tasks.ts";
import { tokenRoutes } from "./tokens.ts";
import { transferRoutes } from "./transfer.ts";
import { verifyRoutes } from "./verify.ts";

/** By their heading in the API reference. */
export const routeGroups = {
  System: systemRoutes,
  "Sign-in": authRoutes,
  Organization: organizationRoutes,
  Limits: limitRoutes,
  "Deleting an organization": deletionRoutes,
  Alerts: alertRoutes,
  Tokens: tokenRoutes,
  Nodes: nodeRoutes,
  Targets: targetRoutes,
  Jobs: jobRoutes,
  Recovery: recoveryRoutes,
  Runs: runRoutes,
  Snapshots: snapshotRoutes,
  Contents: contentRoutes,
  Packages: packageRoutes,
  Retention: retentionRoutes,
  Verification: verifyRoutes,
  Tasks: taskRoutes,
  Transfer: transferRoutes,
  Objects: objectRoutes,
};

export const routes = {
  ...systemRoutes,
  ...authRoutes,
  ...organizationRoutes,
  ...limitRoutes,
  ...deletionRoutes,
  ...alertRoutes,
  ...tokenRoutes,
  ...nodeRoutes,
  ...targetRoutes,
  ...jobRoutes,
  ...recoveryRoutes,
  ...runRoutes,
  ...snapshotRoutes,
  ...contentRoutes,
  ...packageRoutes,
  ...retentionRoutes,
  ...verifyRoutes,
  ...taskRoutes,
  ...transferRoutes,
  ...objectRoutes,
};

export type Routes = typeof routes;
