import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { allItems, createApi } from "../../core/api/client.ts";
import { backUpToHub } from "../../core/backup/to-hub.ts";
import { messageOf } from "../../core/errors.ts";
import { withHubSnapshot } from "../../core/read/from-hub.ts";
import { hashes, restoredHashes } from "../../core/testing/memory-destination.ts";
import { MemorySource } from "../../core/testing/memory-source.ts";
import { codec, seededBytes } from "../../core/testing/primitives.ts";
import { systemClock } from "../../core/time.ts";
import { formatCount } from "../../core/units.ts";
import { startHub } from "../support/hub.ts";
import { check } from "./metered/limits.ts";
import type { Settings } from "./tools.ts";

const BACKUPS = 6;
/** Each backup has one new file, and shares the others with the one before it. */
const FILES = 8;
const FILE_BYTES = 100_000;
const KEPT = 2;
const SETTLE_MS = 120_000;

/** 5 organizations, and then 50, back up, list and delete at once on the embedded hub. Nothing is retried. */
export async function benchTenants({ scratch }: Settings): Promise<void> {
  for (const count of [5, 50]) {
    const hub = await startHub({ dataDir: mkdtempSync(join(scratch, "tenants-")) });
    try {
      const statuses: number[] = [];
      const transport = async (url, request) => {
        const response = await hub.transport(url, request);
        statuses.push(response.status);
        return response;
      };
      const tenants = [];
      while (tenants.length < count) {
        const { token } = await (await hub.signUp()).token(["manage"]);
        tenants.push(await newTenant(createApi({ url: hub.url, token, transport }), tenants.length));
      }
      statuses.length = 0;
      const start = performance.now();
      await all(tenants.map((tenant) => tenant.work()));
      const [seconds, requests] = [(performance.now() - start) / 1000, statuses.length];
      await all(tenants.map((tenant) => tenant.checkKept()));
      const errors = statuses.filter((status) => status >= 500).length;
      check(errors === 0, `${errors} answers were 5xx.\n${hub.log()}`);
      console.log(
        `${count} organizations: ${count * BACKUPS} backups, ${count * (BACKUPS - KEPT)} deletes and ` +
          `${formatCount(requests, "request")} in ${seconds.toFixed(1)} s; ${errors} answers were 5xx`,
      );
    } finally {
      await hub.stop();
    }
  }
}

async function all(work: Promise<unknown>[]): Promise<void> {
  for (const { status, reason } of await Promise.allSettled(work))
    check(status === "fulfilled", messageOf(reason));
}

async function newTenant(api, number: number) {
  const job = await api.createJob({ body: { name: "bench", undo_hours: 0 } });
  const params = { job_id: job.id };
  const options = { api, jobId: job.id, codec, clock: systemClock, patienceMs: 0 };
  const kept = new Map<string, object>();
  const listed = async (status: string[]) => {
    const items = allItems((cursor) => api.listSnapshots({ params, query: { status, cursor } }));
    return (await Array.fromAsync(items)).map(({ run_id }) => run_id).sort();
  };
  const checkList = async () =>
    check(
      isDeepStrictEqual(await listed(["present"]), [...kept.keys()].sort()),
      `Organization ${number} lists others.`,
    );

  return {
    async work() {
      for (let round = 0; round < BACKUPS; round++) {
        const files = Array.from({ length: FILES }, (_, index) => round + index);
        const source = new MemorySource(
          Object.fromEntries(
            files.map((file) => [`${file}`, seededBytes(FILE_BYTES, 100 * number + file + 1)]),
          ),
        );
        const origin = { client: "api", host: "bench", path: "/source" };
        // The oldest is deleted, and its blocks collected, while the next backup leans on them.
        const [oldest] = kept.size === KEPT ? kept.keys() : [];
        const [{ run_id }] = await Promise.all([
          backUpToHub({ ...options, source, origin }),
          oldest && api.deleteSnapshot({ params: { ...params, run_id: oldest }, body: {} }),
        ]);
        kept.delete(oldest);
        kept.set(run_id, hashes(source.files()));
        await checkList();
      }
    },

    /** Once every delete has ended. */
    async checkKept() {
      const deadline = performance.now() + SETTLE_MS;
      while ((await listed(["deleted"])).length < BACKUPS - KEPT) {
        if (performance.now() > deadline) throw new Error(`Organization ${number} still has deletes to do.`);
        await sleep(500);
      }
      await checkList();
      for (const [runId, expected] of kept) {
        const restored = await withHubSnapshot({ ...options, runId }, restoredHashes);
        check(isDeepStrictEqual(restored, expected), `The snapshot ${runId} restores other content.`);
      }
    },
  };
}
