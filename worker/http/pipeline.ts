import type { Handler } from "hono";
import type { Route } from "../../core/api/route.ts";
import type { Clock } from "../../core/time.ts";
import { authorize } from "../auth/authorize.ts";
import type { Env } from "../env.ts";
import type { RequestLimiter } from "../limits/request-limiter.ts";
import { readBody } from "./body.ts";
import type { RequestContext } from "./handlers.ts";
import { readQuery } from "./validate.ts";

/** `Handlers` has already matched each handler's input to its route. */
export type UntypedHandler = (input: object) => Promise<unknown>;

/** Access is settled before any input is read, so that a stranger costs little and learns nothing. */
export function serveRoute(
  route: Route,
  handler: UntypedHandler,
  clock: Clock,
  limiter: RequestLimiter,
): Handler<{ Bindings: Env }> {
  return async ({ req, env, executionCtx }) => {
    const request = req.raw;
    const params = req.param();
    const context: RequestContext = {
      request,
      env,
      clock,
      waitUntil: (work) => executionCtx.waitUntil(work),
      responseHeaders: new Headers(),
    };
    const access = await authorize(route, params.job_id, context, limiter);
    const body = await readBody(request, route);
    const query = readQuery(new URL(request.url), route.query);
    const answer = await handler({ ...context, ...access, params, query, body });
    return answer instanceof Response ? answer : Response.json(answer, { headers: context.responseHeaders });
  };
}
