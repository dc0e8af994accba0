import {
  createRootRoute,
  createRoute,
  createRouter,
  lazyRouteComponent as lazy,
  redirect,
} from "@tanstack/react-router";
import { queryClient } from "./api/client.ts";
import { sessionQuery } from "./api/session.ts";
import { CrashPage, NotFoundPage } from "./shell/failures.tsx";
import { parseSearch, stringifySearch, textFields } from "./shell/search.ts";
import { Shell } from "./shell/shell.tsx";
import { Loading } from "./ui/states.tsx";

const root = createRootRoute();

const publicRoutes = [
  createRoute({
    getParentRoute: () => root,
    path: "signin",
    validateSearch: textFields("next"),
    component: lazy(() => import("./pages/auth/sign-in.tsx"), "SignInPage"),
  }),
  createRoute({
    getParentRoute: () => root,
    path: "signup",
    component: lazy(() => import("./pages/auth/sign-up.tsx"), "SignUpPage"),
  }),
  createRoute({
    getParentRoute: () => root,
    path: "invite",
    component: lazy(() => import("./pages/auth/invite.tsx"), "InvitePage"),
  }),
  createRoute({
    getParentRoute: () => root,
    path: "reset",
    component: lazy(() => import("./pages/auth/reset.tsx"), "ResetPage"),
  }),
] as const;

const app = createRoute({
  getParentRoute: () => root,
  id: "app",
  beforeLoad: async ({ location }) => {
    if (await queryClient.ensureQueryData(sessionQuery)) return;
    // Without the fragment, which may name a file of an encrypted job.
    const [next] = location.href.split("#");
    throw redirect({ to: "/signin", search: next === "/" ? {} : { next } });
  },
  component: Shell,
});

const appRoutes = [
  createRoute({
    getParentRoute: () => app,
    path: "/",
    component: lazy(() => import("./pages/overview/overview.tsx"), "OverviewPage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "start",
    component: lazy(() => import("./pages/start/start.tsx"), "StartPage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "jobs",
    component: lazy(() => import("./pages/jobs/jobs.tsx"), "JobsPage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "nodes",
    component: lazy(() => import("./pages/nodes/nodes.tsx"), "NodesPage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "targets",
    component: lazy(() => import("./pages/targets/targets.tsx"), "TargetsPage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "maintenance",
    validateSearch: textFields("job_id", "kind", "status"),
    component: lazy(() => import("./pages/maintenance/maintenance.tsx"), "MaintenancePage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "members",
    component: lazy(() => import("./pages/members/members.tsx"), "MembersPage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "alerts",
    component: lazy(() => import("./pages/alerts/alerts.tsx"), "AlertsPage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "tokens",
    component: lazy(() => import("./pages/tokens/tokens.tsx"), "TokensPage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "organization",
    component: lazy(() => import("./pages/organization/organization.tsx"), "OrganizationPage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "audit",
    validateSearch: textFields("job_id", "action"),
    component: lazy(() => import("./pages/audit/audit.tsx"), "AuditPage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "reference",
    component: lazy(() => import("./pages/reference/reference.tsx"), "ReferencePage"),
  }),
  createRoute({
    getParentRoute: () => app,
    path: "account",
    component: lazy(() => import("./pages/account/account.tsx"), "AccountPage"),
  }),
] as const;

const job = createRoute({
  getParentRoute: () => app,
  path: "jobs/$job_id",
  // Selections and drafts belong to one job.
  remountDeps: ({ params }) => params.job_id,
  component: lazy(() => import("./pages/job/layout.tsx"), "JobLayout"),
});

const snapshot = createRoute({
  getParentRoute: () => job,
  path: "snapshots/$run_id",
  component: lazy(() => import("./pages/snapshot/layout.tsx"), "SnapshotLayout"),
});

const snapshotRoutes = [
  createRoute({
    getParentRoute: () => snapshot,
    path: "/",
    validateSearch: textFields("path", "raw_path"),
    component: lazy(() => import("./pages/snapshot/files.tsx"), "FilesPage"),
  }),
  createRoute({
    getParentRoute: () => snapshot,
    path: "compare",
    validateSearch: textFields("base"),
    component: lazy(() => import("./pages/snapshot/compare.tsx"), "ComparePage"),
  }),
  createRoute({
    getParentRoute: () => snapshot,
    path: "details",
    component: lazy(() => import("./pages/snapshot/details.tsx"), "DetailsPage"),
  }),
] as const;

/** Pages below a job's heading and tabs. They get the job from `useJob`. */
const jobRoutes = [
  createRoute({
    getParentRoute: () => job,
    path: "/",
    beforeLoad: ({ params }) => {
      throw redirect({ to: "/jobs/$job_id/snapshots", params, replace: true });
    },
  }),
  createRoute({
    getParentRoute: () => job,
    path: "snapshots",
    validateSearch: textFields("status", "from", "to", "pinned", "damaged", "format", "node_id"),
    component: lazy(() => import("./pages/snapshots/snapshots.tsx"), "SnapshotsPage"),
  }),
  snapshot.addChildren(snapshotRoutes),
  createRoute({
    getParentRoute: () => job,
    path: "runs",
    validateSearch: textFields("status", "kind", "run"),
    component: lazy(() => import("./pages/runs/runs.tsx"), "RunsPage"),
  }),
  createRoute({
    getParentRoute: () => job,
    path: "find",
    validateSearch: textFields("pattern", "regex", "run_id"),
    component: lazy(() => import("./pages/find/find.tsx"), "FindPage"),
  }),
  createRoute({
    getParentRoute: () => job,
    path: "history",
    validateSearch: textFields("path", "raw_path"),
    component: lazy(() => import("./pages/history/history.tsx"), "HistoryPage"),
  }),
  createRoute({
    getParentRoute: () => job,
    path: "packages",
    validateSearch: textFields("view"),
    component: lazy(() => import("./pages/packages/packages.tsx"), "PackagesPage"),
  }),
  createRoute({
    getParentRoute: () => job,
    path: "schedule",
    component: lazy(() => import("./pages/schedule/schedule.tsx"), "SchedulePage"),
  }),
  createRoute({
    getParentRoute: () => job,
    path: "retention",
    component: lazy(() => import("./pages/retention/retention.tsx"), "RetentionPage"),
  }),
  createRoute({
    getParentRoute: () => job,
    path: "settings",
    component: lazy(() => import("./pages/job/settings.tsx"), "JobSettingsPage"),
  }),
  createRoute({
    getParentRoute: () => job,
    path: "backup",
    component: lazy(() => import("./pages/backup/backup.tsx"), "BackupPage"),
  }),
  createRoute({
    getParentRoute: () => job,
    path: "snapshots/$run_id/restore",
    validateSearch: textFields("path", "raw_path"),
    component: lazy(() => import("./pages/restore/restore.tsx"), "RestorePage"),
  }),
] as const;

export const router = createRouter({
  routeTree: root.addChildren([...publicRoutes, app.addChildren([...appRoutes, job.addChildren(jobRoutes)])]),
  parseSearch,
  stringifySearch,
  defaultPreload: "intent",
  defaultPendingComponent: Loading,
  defaultErrorComponent: CrashPage,
  defaultNotFoundComponent: NotFoundPage,
});

declare module "@tanstack/react-router" {
  interface Register {
    router: typeof router;
  }
}
