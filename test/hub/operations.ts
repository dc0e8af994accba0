import type { TestHub } from "../support/hub.ts";

export interface Operation {
  name: string;
  method: string;
  path: string;
  /** The names of its parameters. */
  params: string[];
  query: string[];
}

/** Every route, as the hub's own OpenAPI document lists it. */
export async function readOperations(hub: TestHub): Promise<Operation[]> {
  const { paths } = await hub.api().openApi();
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { operationId, parameters = [] }]) => {
      const named = (place) => parameters.filter((one) => one.in === place).map(({ name }) => name);
      return {
        name: operationId,
        method: method.toUpperCase(),
        path,
        params: named("path"),
        query: named("query"),
      };
    }),
  );
}

export async function send(hub: TestHub, { method, path }: Operation, { headers, params = {}, query, body }) {
  const filled = path.replace(/\{(\w+)\}/g, (_, name) => {
    if (!params[name]) throw new Error(`${path} needs a real ${name}: add one to createTenant.`);
    return params[name];
  });
  const response = await fetch(`${hub.url}${filled}?${new URLSearchParams(query)}`, {
    method,
    headers,
    body: body instanceof Uint8Array ? body : JSON.stringify(body),
  });
  return { status: response.status, text: await response.text() };
}
