import type { Route } from "../../core/api/route.ts";
import { needsKey } from "../../core/crypto/seal.ts";
import { HoldfastError, notFound } from "../../core/errors.ts";
import { Catalog } from "../catalog/catalog.ts";
import { openDatabase } from "../catalog/database.ts";
import { Directory } from "../catalog/directory/directory.ts";
import type { RequestContext } from "../http/handlers.ts";
import { checkOrigin } from "../http/origin.ts";
import type { RequestLimiter } from "../limits/request-limiter.ts";
import { authenticate } from "./authenticate.ts";
import { requireScope } from "./caller.ts";

/** Refuses the request, or gives what the route's handler may work with. */
export async function authorize(
  route: Route,
  jobId: string | undefined,
  context: RequestContext,
  limiter: RequestLimiter,
): Promise<object> {
  const { request, env, clock } = context;
  const db = openDatabase(env.DB);
  const directory = new Directory(db, clock);
  if (route.access === "public") {
    if (route.method !== "GET") checkOrigin(request, env, { usesCookie: false });
    return { directory };
  }

  const identity = await authenticate({ ...context, directory });
  if (route.access === "node") {
    if (identity.type === "node") return { directory, identity };
    throw new HoldfastError("forbidden", "Only an enrolled agent can do this.");
  }
  if (identity.type === "node" && !(route.allowsNodes && jobId !== undefined)) {
    throw new HoldfastError("forbidden", "A node's secret cannot do this. Use an API token.");
  }
  if (identity.type === "user") checkOrigin(request, env, { usesCookie: true });
  if (route.access === "user" && identity.type !== "user") {
    throw new HoldfastError("forbidden", "Only a person who is signed in can do this, not an API token.");
  }
  if (route.access === "user" || route.access === "identified") return { directory, identity };

  const { caller } = identity;
  if (!caller) {
    throw new HoldfastError("forbidden", "You belong to no organization. Ask an owner for an invitation.");
  }
  limiter.admit(context, caller.organizationId);
  requireScope(caller, route.access, "This request");
  const catalog = new Catalog({ db, clock, organizationId: caller.organizationId, jobId: caller.jobId });
  if (jobId === undefined) {
    if (caller.jobId !== null && !route.allowsJobTokens) {
      throw new HoldfastError("forbidden", "This token is limited to one job, so it cannot do this.");
    }
    return { caller, catalog };
  }

  const job = await catalog.jobs.find(jobId);
  if (!job) throw notFound("The job");
  if (caller.type === "node" && !(await catalog.nodes.isAtWork(caller.id, job.id))) {
    throw new HoldfastError("forbidden", "This node has no open run of the job.");
  }
  if (route.needsPlainText && job.encryption)
    throw needsKey(
      "This route",
      "The hub has no key: use the holdfast command, or unlock the job in the console.",
    );
  return { caller, catalog, job };
}
