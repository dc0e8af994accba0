import { OpenAPIHono, type RouteConfig } from "@hono/zod-openapi";
import { z } from "zod";
import { type Access, type Binary, DEFAULT_BODY_LIMIT, isBinary, type Route } from "../../core/api/route.ts";
import { routeGroups } from "../../core/api/routes/index.ts";
import { errorResponse } from "../../core/api/schemas/common.ts";
import { formatCount } from "../../core/units.ts";
import { version } from "../../package.json";
import { SESSION_COOKIE } from "../auth/cookie.ts";

type Content = NonNullable<NonNullable<RouteConfig["request"]>["body"]>["content"];

const WHO_MAY_CALL: Partial<Record<Access, string>> = {
  public: "Needs no sign-in.",
  identified: "Takes any token, or the sign-in cookie.",
  user: "Takes only the sign-in cookie.",
  node: "Takes only a node's secret.",
};

export function openApiDocument(): Record<string, unknown> {
  const app = new OpenAPIHono();
  const registry = app.openAPIRegistry;
  registry.registerComponent("securitySchemes", "token", { type: "http", scheme: "bearer" });
  registry.registerComponent("securitySchemes", "cookie", {
    type: "apiKey",
    in: "cookie",
    name: SESSION_COOKIE,
    description: "Requests that change something also need an `Origin` header that names the hub.",
  });
  const failure = contentOf(errorResponse.meta({ id: "Error" }));
  for (const [tag, group] of Object.entries(routeGroups)) {
    for (const [name, route] of Object.entries<Route>(group)) {
      registry.registerPath({ ...operationOf(route, failure), operationId: name, tags: [tag] });
    }
  }
  const info = { title: "Holdfast", version, description: "Fields named `*_at` are Unix seconds." };
  return { ...app.getOpenAPI31Document({ openapi: "3.1.0", info }) };
}

function operationOf(route: Route, failure: Content): RouteConfig {
  const params = [...route.path.matchAll(/:(\w+)/g)].map(([, name]) => [name, z.string()]);
  const limit = route.maxBodyBytes ?? DEFAULT_BODY_LIMIT;
  const access = WHO_MAY_CALL[route.access] ?? `Needs the scope \`${route.access}\`.`;
  const notes = [
    access,
    route.body && `The body may have ${formatCount(limit, "byte")}.`,
    route.needsPlainText && "Needs plain text, so an encrypted job gets a 409 `job_encrypted`.",
  ];
  return {
    method: route.method.toLowerCase() as Lowercase<Route["method"]>,
    path: route.path.replace(/:(\w+)/g, "{$1}"),
    summary: route.summary,
    description: notes.filter(Boolean).join(" "),
    security: securityOf(route.access),
    "x-access": route.access,
    ...(route.body && { "x-max-body-bytes": limit }),
    request: {
      params: z.object(Object.fromEntries(params)),
      query: route.query,
      body: route.body && { required: !acceptsNoBody(route.body), content: contentOf(route.body) },
    },
    responses: {
      200: { description: "Done.", content: contentOf(route.response) },
      default: { description: "`code` names the kind of error, and `message` its cause.", content: failure },
    },
  };
}

function securityOf(access: Access): RouteConfig["security"] {
  if (access === "public") return [];
  if (access === "user") return [{ cookie: [] }];
  if (access === "node") return [{ token: [] }];
  const scopes = access === "identified" ? [] : [access];
  return [{ token: scopes }, { cookie: scopes }];
}

function acceptsNoBody(body: z.ZodType | Binary): boolean {
  return !isBinary(body) && body.safeParse({}).success;
}

function contentOf(content: z.ZodType | Binary): Content {
  return isBinary(content)
    ? { [content.mediaType]: { schema: { type: "string", format: "binary" } } }
    : { "application/json": { schema: content } };
}
