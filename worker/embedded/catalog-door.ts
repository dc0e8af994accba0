// Miniflare's own way to a database starts a thread and a second HTTP client, which is a third of the hub's start.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import type { Miniflare, V4WorkerOptions } from "miniflare";
import type { RunBatch } from "./migrate.ts";

const NAME = "catalog-door";
/** Other users of the machine can reach its socket. */
const SECRET = randomUUID();
const SCRIPT = `export default {
  async fetch(request, { DB, SECRET }) {
    if (request.headers.get("authorization") !== SECRET) return new Response("Refused.", { status: 403 });
    const statements = (await request.json()).map(({ sql, params = [] }) => DB.prepare(sql).bind(...params));
    return DB.batch(statements).then(
      (results) => Response.json(results),
      (error) => new Response(error.message, { status: 500 }),
    );
  },
};`;

/** A worker that runs the launcher's statements on the catalog. */
export function catalogDoor(databaseId: string, compatibilityDate: string): V4WorkerOptions {
  return {
    name: NAME,
    compatibilityDate,
    modules: true,
    script: SCRIPT,
    d1Databases: { DB: databaseId },
    bindings: { SECRET },
    unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
  };
}

export function throughCatalogDoor(runtime: Miniflare): RunBatch {
  return async (statements) => {
    const options = { method: "POST", headers: { authorization: SECRET }, agent: false };
    const sent = request(await runtime.unsafeGetDirectURL(NAME), options).end(JSON.stringify(statements));
    const [response] = await once(sent, "response");
    const answer = await text(response);
    if (response.statusCode !== 200) throw new Error(answer);
    return JSON.parse(answer);
  };
}
