import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { backUpToHub } from "../../../core/backup/to-hub.ts";
import { newId } from "../../../core/ids.ts";
import { MemorySource } from "../../../core/testing/memory-source.ts";
import { codec } from "../../../core/testing/primitives.ts";
import { systemClock } from "../../../core/time.ts";
import { seedBlocks, seedSnapshots } from "../../../durable-objects/job/testing/seed.ts";
import type { Manifest } from "../../../worker/embedded/manifest.ts";
import { migrate } from "../../../worker/embedded/migrate.ts";
import { signUpAt } from "../../../worker/testing/accounts.ts";
import { DIST } from "../../support/command.ts";
import { type Case, checkLimits } from "./limits.ts";

const V8_FLAGS = "--expose-gc --expose-statistics --no-concurrent-array-buffer-sweeping";

export type MeteredHub = Awaited<ReturnType<typeof startMeteredHub>>;
export type MeteredJob = Awaited<ReturnType<MeteredHub["createJob"]>>;

/** Runs `work` on a hub of its own, and gives the cases that it counted. */
export async function withMeteredHub(scratch: string, work: (hub: MeteredHub) => Promise<void>) {
  const folder = mkdtempSync(join(scratch, "metered-"));
  const manifest: Manifest = JSON.parse(readFileSync(join(DIST, "hub.json"), "utf8"));
  const script = await bundle();
  process.env.MINIFLARE_WORKERD_V8_FLAGS = V8_FLAGS;
  const runtime = createRuntime(folder, manifest, script);
  try {
    const db = await runtime.getD1Database("DB");
    await migrate(
      (statements) => db.batch(statements.map(({ sql, params = [] }) => db.prepare(sql).bind(...params))),
      manifest.catalogMigrations,
    );
    const hub = await startMeteredHub((await runtime.unsafeGetDirectURL()).origin);
    await work(hub);
    return hub.cases;
  } finally {
    delete process.env.MINIFLARE_WORKERD_V8_FLAGS;
    await runtime.dispose();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

async function bundle(): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [join(import.meta.dirname, "worker.ts")],
    bundle: true,
    format: "esm",
    conditions: ["workerd", "worker"],
    external: ["node:*", "cloudflare:*"],
    loader: { ".sql": "text" },
    write: false,
  });
  return outputFiles[0].text;
}

function createRuntime(folder: string, manifest: Manifest, contents: string): Miniflare {
  const objects = Object.entries(manifest.durableObjects).map(([binding, className]) => [
    binding,
    { className, useSQLite: true },
  ]);
  return new Miniflare(
    convertV4MiniflareOptions({
      host: "127.0.0.1",
      cf: false,
      telemetry: { enabled: false },
      logRequests: false,
      handleStructuredLogs: ({ message }) => /NOSENTRY|restarted/.test(message) || console.error(message),
      resourcePersistencePath: join(folder, "state"),
      resourceTmpPath: join(folder, "tmp"),
      compatibilityDate: manifest.compatibilityDate,
      compatibilityFlags: manifest.compatibilityFlags,
      modules: [{ type: "ESModule", path: "worker.js", contents }],
      d1Databases: ["DB"],
      r2Buckets: ["BUCKET"],
      durableObjects: Object.fromEntries(objects),
      bindings: { HUB_SECRET: crypto.randomUUID(), SIGNUP: "open", ALLOW_PRIVATE_TARGETS: "true" },
      unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
    }),
  );
}

async function startMeteredHub(url: string) {
  // A long step outlasts the keep-alive time of an idle connection.
  const transport = (target, { headers, ...request }) =>
    fetch(target, { ...request, headers: { ...headers, connection: "close" } });
  const control = async (name: string, ...args: unknown[]) => {
    const response = await transport(`${url}/bench/${name}`, { method: "POST", body: JSON.stringify(args) });
    if (!response.ok) throw new Error(`The benchmark's ${name} failed: ${await response.text()}`);
    return response.json();
  };
  const account = await signUpAt({ url, transport });
  const { api, token } = await account.token(["admin"]);
  const catalog = async (statement: string, ...bindings: unknown[]) =>
    (await control("catalog", statement, bindings)).results;
  const cases: Case[] = [];

  return {
    url,
    api,
    token,
    cases,
    catalog,
    catalogBytes: async (): Promise<number> => (await control("catalog", "select 1", [])).meta.size_after,
    /** Fires one alarm, if one is due. */
    ring: () => control("ring", 0),
    /** Moves the clock, and fires each alarm on the way. */
    async advance(seconds = 0) {
      const until = (await control("now")) + seconds * 1000;
      while (await control("ring", until));
      await control("skipTo", until);
    },

    /** Counts all that the hub does during `work`, and checks it against the limits. */
    async count<Result>(name: string, work: () => Promise<Result>, { memory = true } = {}) {
      await control("begin", memory);
      const result = await work();
      const counted: Case = { name, ...(await control("end")) };
      checkLimits(counted);
      cases.push(counted);
      return result;
    },

    async createJob(settings = {}) {
      const { id, name } = await api.createJob({ body: { name: crypto.randomUUID(), ...settings } });
      const params = { job_id: id };
      const origin = { client: "api" as const, host: "bench", path: "/source" };
      const sql = (statement: string, ...bindings: unknown[]) => control("object", id, statement, bindings);
      /** So that the object reads what was seeded behind its back. */
      const restart = () => control("restart", id);
      const run = { api, jobId: id, codec, clock: systemClock, patienceMs: 0, origin };
      return {
        run,
        sql,
        id,
        name,
        params,
        of: (run_id: string) => ({ params: { ...params, run_id } }),
        seedSnapshots: (runId: string, count: number) =>
          seedSnapshots(sql, catalog, runId, count).finally(restart),
        seedBlocks: (count: number, targetId?: string) => seedBlocks(sql, count, targetId).finally(restart),
        putPacks: (count: number) => control("putPacks", `${account.organizationId}/${id}/`, count),
        putEmpty: (keys: string[]) =>
          control(
            "putEmpty",
            keys.map((key) => `${account.organizationId}/${id}/${key}`),
          ),
        /** Copies its folder to that of a job which the hub has never heard of, and gives that one's id. */
        async strand(): Promise<string> {
          const other = newId(Date.now());
          await control("copyJobFolder", [account.organizationId, id], [account.organizationId, other]);
          return other;
        },
        databaseBytes: (): Promise<number> => control("size", id),
        backUp: (tree: object) => backUpToHub({ ...run, source: new MemorySource(tree) }),
      };
    },
  };
}

/** Reads a download to its end, and gives its length. */
export async function drain(answer: Promise<Response>): Promise<number> {
  let length = 0;
  for await (const part of (await answer).body) length += part.length;
  return length;
}
