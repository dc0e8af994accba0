import { Hono } from "hono";
import { methodNotAllowed } from "hono/method-not-allowed";
import type { Route } from "../core/api/route.ts";
import { routes } from "../core/api/routes/index.ts";
import { HoldfastError, notFound } from "../core/errors.ts";
import type { Clock } from "../core/time.ts";
import type { Env } from "./env.ts";
import { serveAsset } from "./http/assets.ts";
import { discardUnreadBody } from "./http/discard-body.ts";
import { errorResponse } from "./http/error-response.ts";
import { serveRoute, type UntypedHandler } from "./http/pipeline.ts";
import { securityHeaders } from "./http/security-headers.ts";
import { RequestLimiter } from "./limits/request-limiter.ts";
import { handlers } from "./routes/index.ts";

export type App = Hono<{ Bindings: Env }>;

export function createApp(clock: Clock): App {
  const app: App = new Hono();
  const limiter = new RequestLimiter();
  app.use(discardUnreadBody(clock), securityHeaders, methodNotAllowed({ app, onMethodNotAllowed }));

  for (const [name, handler] of Object.entries(handlers)) {
    const route: Route = routes[name as keyof typeof routes];
    app.on(route.method, route.path, serveRoute(route, handler as UntypedHandler, clock, limiter));
  }

  app.notFound(async ({ req, env }) => (await serveAsset(req.raw, env)) ?? noSuchRoute(req.raw));
  app.onError((error, { req }) => errorResponse(error, req.raw));
  return app;
}

function noSuchRoute(request: Request): Response {
  return errorResponse(notFound(`The route ${request.method} ${new URL(request.url).pathname}`), request);
}

function onMethodNotAllowed({ req }: { req: { raw: Request } }, methods: string[]): Response {
  const allowed = methods.join(", ");
  const message = `This route does not take ${req.raw.method}. It takes ${allowed}.`;
  const response = errorResponse(new HoldfastError("method_not_allowed", message), req.raw);
  response.headers.set("allow", allowed);
  return response;
}
