import type { Api } from "../../core/api/client.ts";
import { isBinary, type Route } from "../../core/api/route.ts";
import { routes } from "../../core/api/routes/index.ts";
import { requireScope } from "../auth/caller.ts";
import type { JobContext } from "../http/handlers.ts";
import type { UntypedHandler } from "../http/pipeline.ts";
import { validate } from "../http/validate.ts";
import { objectHandlers } from "../routes/objects.ts";
import { transferHandlers } from "../routes/transfer.ts";

interface Call {
  params: object;
  query?: object;
  body?: unknown;
  headers?: Record<string, string>;
}

/** What a run needs of the API, without the network: so the hub drives one just as a client does. */
export function ownApi(context: JobContext): Api {
  const { url } = context.request;
  const calls = Object.entries({ ...transferHandlers, ...objectHandlers }).map(([name, handler]) => {
    const route: Route = routes[name as keyof typeof routes];
    const call = async ({ params, query = {}, body, headers }: Call): Promise<unknown> => {
      requireScope(context.caller, route.access === "backup" ? "backup" : "read", "This request");
      const request = new Request(url, { headers });
      return (handler as UntypedHandler)({ ...context, request, params, query, body: bodyOf(route, body) });
    };
    return [name, call];
  });
  return { ...Object.fromEntries(calls), url } as Api;
}

function bodyOf(route: Route, body: unknown): unknown {
  if (!route.body) return undefined;
  if (!isBinary(route.body)) return validate(route.body, body, "body");
  const bytes = body as Uint8Array;
  return { stream: new Response(bytes).body, length: bytes.length };
}
