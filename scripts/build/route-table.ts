import { isBinary, type Route } from "../../core/api/route.ts";
import { routes } from "../../core/api/routes/index.ts";

export const ROUTES_MODULE = /[\\/]core[\\/]api[\\/]routes[\\/]index\.ts$/;

/** Takes that module's place in a client, which needs only each route's method, path and media types. */
export function routesWithoutSchemas(): string {
  const mediaOf = (content: Route["body"]): object | undefined =>
    content && (isBinary(content) ? content : {});
  const table = Object.entries<Route>(routes).map(([name, { method, path, body, response }]) => [
    name,
    { method, path, body: mediaOf(body), response: mediaOf(response) },
  ]);
  return `export const routes = ${JSON.stringify(Object.fromEntries(table))};`;
}
