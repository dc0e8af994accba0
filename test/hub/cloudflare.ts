// The few calls of Cloudflare's API that a deploy makes, answered as wrangler expects them.
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { buffer } from "node:stream/consumers";

class Missing {
  code: number;
  constructor(code: number) {
    this.code = code;
  }
}

export async function startCloudflare() {
  const changes: string[] = [];
  const secrets = new Map<string, string>();
  const sqlite = new DatabaseSync(":memory:");
  let database: object | undefined;
  let bucket: object | undefined;
  let worker: { bindings: { name: string }[] } | undefined;
  let tablesAtUpload: string[] = [];

  const routes = {
    "GET /d1/database": () => (database ? [database] : []),
    "GET /d1/database/[^/]+": () => database ?? new Missing(7404),
    "POST /d1/database": async (request) => {
      changes.push("database");
      database = { uuid: crypto.randomUUID(), name: (await request.json()).name };
      return database;
    },
    "POST /d1/database/[^/]+/query": async (request) => {
      const { sql } = await request.json();
      const results = /^\s*select/i.test(sql) ? sqlite.prepare(sql).all() : (sqlite.exec(sql) ?? []);
      return [{ success: true, results, meta: {} }];
    },
    "GET /r2/buckets": () => ({ buckets: bucket ? [bucket] : [] }),
    "GET /r2/buckets/[^/]+": () => bucket ?? new Missing(10006),
    "POST /r2/buckets": async (request) => {
      changes.push("bucket");
      bucket = await request.json();
      return bucket;
    },
    "GET /workers/scripts": () => (worker ? [{ id: "holdfast", migration_tag: "v1" }] : []),
    "GET /workers/scripts/holdfast/secrets": () => [...secrets.keys()].map((name) => ({ name })),
    "PUT /workers/scripts/holdfast/secrets": async (request) => {
      changes.push("secret");
      const { name, text } = await request.json();
      secrets.set(name, text);
      return { name };
    },
    "POST /workers/scripts/holdfast/assets-upload-session": () => ({ jwt: "done", buckets: [] }),
    "PUT /workers/scripts/holdfast": async (request) => {
      changes.push("worker");
      worker = JSON.parse((await request.formData()).get("metadata"));
      const tables = sqlite.prepare("select name from sqlite_master where type = 'table'").all();
      tablesAtUpload = tables.map(({ name }) => name);
      return { id: "holdfast" };
    },
    "GET /workers/subdomain": () => ({ subdomain: "example" }),
    "(GET|POST) /workers/scripts/holdfast/subdomain": () => ({ enabled: true, previews_enabled: true }),
  };

  const server = createServer(async (incoming, outgoing) => {
    const { method, headers } = incoming;
    const url = new URL(incoming.url, "http://127.0.0.1");
    const request = new Request(url, {
      method,
      headers,
      body: method === "GET" ? null : await buffer(incoming),
    });
    const call = `${method} ${url.pathname.replace(/^\/accounts\/\w+/, "")}`;
    const route = Object.entries(routes).find(([pattern]) => new RegExp(`^${pattern}$`).test(call));
    // Wrangler also asks about the Worker's earlier state, and copes with not finding it.
    const result = route ? await route[1](request) : new Missing(10007);
    const errors = result instanceof Missing ? [{ code: result.code, message: `${call} found nothing` }] : [];
    outgoing.writeHead(errors.length > 0 ? 404 : 200, { "content-type": "application/json" });
    outgoing.end(JSON.stringify({ success: errors.length === 0, errors, messages: [], result }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const home = await mkdtemp(join(tmpdir(), "holdfast-deploy-"));

  return {
    changes,
    secrets,
    uploaded: () => worker,
    tablesAtUpload: () => tablesAtUpload,
    /** Holds nothing of the person who runs the tests, so that no real account can be reached. */
    env: {
      PATH: process.env.PATH,
      NODE_COMPILE_CACHE: process.env.NODE_COMPILE_CACHE,
      HOME: home,
      XDG_CONFIG_HOME: home,
      WRANGLER_CACHE_DIR: home,
      CLOUDFLARE_API_BASE_URL: `http://127.0.0.1:${server.address().port}`,
      CLOUDFLARE_API_TOKEN: "not-a-token",
      CLOUDFLARE_ACCOUNT_ID: "0".repeat(32),
    },
    async stop() {
      server.close();
      await rm(home, { recursive: true, force: true });
    },
  };
}
