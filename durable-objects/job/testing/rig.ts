// A real job (routes, object, SQLite, D1 and R2) on a clock that the test moves, with faults to order.

import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { drizzle } from "drizzle-orm/durable-sqlite";
import { expect } from "vitest";
import { allItems } from "../../../core/api/client.ts";
import { backUpToHub } from "../../../core/backup/to-hub.ts";
import { withHubSnapshot } from "../../../core/read/from-hub.ts";
import { hashes, restoredHashes } from "../../../core/testing/memory-destination.ts";
import { MemorySource } from "../../../core/testing/memory-source.ts";
import { codec, newKey } from "../../../core/testing/primitives.ts";
import { systemClock } from "../../../core/time.ts";
import { copyBlocks } from "../../../worker/storage/block-copier.ts";
import { inspect } from "../../../worker/storage/inspector.ts";
import { testHub } from "../../../worker/testing/hub.ts";
import { assembleJob } from "../job.ts";
import { JobObject } from "../job-object.ts";
import { createServices } from "../services.ts";
import { Faults } from "./faults.ts";
import { TestNodes } from "./nodes.ts";

const START = Date.UTC(2030, 0, 15, 12);
const rigs = new Map();

const assemble = JobObject.prototype.assemble;
JobObject.prototype.assemble = function (owner) {
  const rig = rigs.get(owner.job_id);
  if (!rig) return assemble.call(this, owner);
  // Looked up on each use, so that a restart takes effect.
  return new Proxy({}, { get: (_, part) => rig.incarnation(this.ctx, owner)[part] });
};

const accountsByFile = {};

/** A new job. Jobs of one test file share an organization unless `isolated`. */
export async function rigJob({ isolated = false, encrypted = false, ...settings } = {}) {
  const time = { now: START };
  // Sleeping is real, so heartbeats stay rare; only the date is the test's.
  const clock = { now: () => time.now, sleep: systemClock.sleep };
  const nodes = new TestNodes();
  const hub = testHub({ clock, env: { NODES: nodes } });
  const newAccount = async () => {
    const owner = await hub.signUp();
    return { owner, admin: (await owner.token(["admin"])).token };
  };
  const { testPath } = expect.getState();
  accountsByFile[testPath] ??= await newAccount();
  const account = isolated ? await newAccount() : accountsByFile[testPath];
  const api = hub.api(account.admin);
  const created = encrypted ? await newKey() : undefined;
  const body = { name: crypto.randomUUID(), encryption: created?.file, ...settings };

  const job = await api.createJob({ body });
  const rig = new Rig({ time, clock, hub, api, job, nodes, codec: created?.codec ?? codec, ...account });
  rigs.set(job.id, rig);
  return rig;
}

class Rig {
  faults = new Faults();
  /** What each snapshot must restore to. */
  expected = new Map();
  #alarmAt = null;
  #current;

  constructor(parts) {
    Object.assign(this, parts);
    this.params = { job_id: this.job.id };
    this.prefix = `${this.owner.organizationId}/${this.job.id}/`;
  }

  /** The same account and clock, for a job that does not exist yet. */
  forJob(id) {
    const rig = new Rig({ ...this, job: { id }, faults: new Faults() });
    rigs.set(id, rig);
    return rig;
  }

  get now() {
    return Math.floor(this.time.now / 1000);
  }

  /** Path parameters for one of the job's runs or snapshots. */
  of(run_id, more = {}) {
    return { params: { ...this.params, run_id, ...more } };
  }

  incarnation(state, owner) {
    // The runtime may evict the object at any quiet moment, which is a restart too.
    if (this.#current?.state === state) return this.#current.job;
    const life = { state, job: undefined };
    const ifAlive =
      (work) =>
      (...args) => {
        if (life.job && this.#current !== life) throw new Error("The object was restarted.");
        return work(...args);
      };
    const storage = {
      sql: { exec: ifAlive((...args) => state.storage.sql.exec(...args)) },
      transactionSync: ifAlive((work) => state.storage.transactionSync(work)),
      setAlarm: ifAlive(async (time) => {
        this.#alarmAt = time;
      }),
    };
    const linked = { ...env, NODES: this.nodes };
    const real = createServices(linked, state.exports, owner);
    const wrap = (name, work) => this.faults.wrap(name, ifAlive(work));
    const services = {
      ...real,
      clock: this.clock,
      random: () => 0.5,
      async target(id, frozen) {
        const handle = await real.target(id, frozen);
        return new Proxy(handle, {
          get: (_, method) => handle[method] && wrap(method, (...args) => handle[method](...args)),
        });
      },
      // The Worker's own entry point cannot see the test's nodes.
      copyBlocks: wrap("copyBlocks", (...args) =>
        this.nodes.size > 0 ? copyBlocks(linked, owner, ...args) : real.copyBlocks(...args),
      ),
      inspect: (targetId, frozen) => {
        const own =
          this.nodes.size > 0 ? inspect(linked, { owner, targetId, frozen }) : real.inspect(targetId, frozen);
        return new Proxy({}, { get: (_, method) => wrap(method, own[method]) });
      },
      writeCatalog: wrap("catalog", real.writeCatalog),
    };
    life.job = assembleJob(storage, drizzle(storage), services, this.#alarmAt);
    this.#current = life;
    return life.job;
  }

  /** The object loses its memory, and whatever it was doing goes no further. */
  restart() {
    this.#current = undefined;
  }

  /** Runs `work` inside the object, with its modules. */
  inside(work) {
    const owner = { organization_id: this.owner.organizationId, job_id: this.job.id };
    return runInDurableObject(env.JOBS.getByName(this.job.id), (object, state) =>
      work(this.incarnation(state, owner), object),
    );
  }

  rows(query, ...bindings) {
    return this.inside(({ context }) => context.sql.exec(query, ...bindings).toArray());
  }

  /** Fires the alarm for as long as it is due. An alarm that the object failed to set never fires. */
  async settle() {
    for (let runs = 0; this.#alarmAt !== null && this.#alarmAt <= this.time.now; runs++) {
      expect(runs, "the alarm comes to rest").toBeLessThan(200);
      this.#alarmAt = null;
      await runInDurableObject(env.JOBS.getByName(this.job.id), (object) => object.alarm()).catch((error) => {
        if (!/restarted|Failed query/.test(error.message)) throw error;
        // The platform repeats an alarm that did not finish.
        this.#alarmAt = this.time.now;
      });
    }
  }

  /** Moves the clock, and fires each alarm on the way at its own time. */
  async advance(seconds) {
    const end = this.time.now + seconds * 1000;
    for (await this.settle(); this.#alarmAt !== null && this.#alarmAt <= end; await this.settle())
      this.time.now = this.#alarmAt;
    this.time.now = end;
  }

  /** Moves the clock as if the hub had been off. */
  jump(seconds) {
    this.time.now += seconds * 1000;
  }

  /** Takes a `MemorySource` or the tree that describes one. */
  async backUp(tree = { "file.txt": crypto.randomUUID() }, options = {}) {
    const source = tree instanceof MemorySource ? tree : new MemorySource(tree);
    source.codec = this.codec;
    const origin = { client: "api", host: "test", path: "/source" };
    const result = await backUpToHub({
      api: this.api,
      jobId: this.job.id,
      source,
      codec: this.codec,
      clock: this.clock,
      patienceMs: 0,
      origin,
      ...options,
    });
    this.expected.set(result.run_id, hashes(source.files()));
    this.time.now += 1000;
    return result;
  }

  /** Snapshots dated these many seconds ago; gives their ids. */
  async backdated(ages, options = {}) {
    const now = this.now;
    const ids = [];
    for (const age of ages)
      ids.push((await this.backUp(undefined, { timeAt: now - age, ...options })).run_id);
    return ids;
  }

  read(runId, work, api = this.api) {
    return withHubSnapshot(
      { api, codec: this.codec, jobId: this.job.id, runId, clock: this.clock, patienceMs: 0 },
      work,
    );
  }

  async expectRestores(runId) {
    expect(await this.read(runId, restoredHashes)).toEqual(this.expected.get(runId));
  }

  snapshot(runId) {
    return this.api.getSnapshot(this.of(runId));
  }

  delete(runId, body = {}) {
    return this.api.deleteSnapshot({ ...this.of(runId), body });
  }

  /** Ids, oldest first. */
  async present() {
    const all = allItems((cursor) =>
      this.api.listSnapshots({ params: this.params, query: { status: ["present"], cursor } }),
    );
    return (await Array.fromAsync(all)).map((snapshot) => snapshot.run_id).reverse();
  }

  getJob() {
    return this.api.getJob({ params: this.params });
  }

  async tasks(query = {}) {
    return (await this.api.listTasks({ query: { ...this.params, ...query } })).items;
  }

  /** What R2 really holds. */
  async objects() {
    const { objects, truncated } = await env.BUCKET.list({ prefix: this.prefix });
    expect(truncated).toBe(false);
    return objects;
  }

  /** The job's stored bytes, once they are shown to be what R2 holds besides sidecars and its key file. */
  async storedBytes() {
    const { stored_bytes } = await this.api.getJobUsage({ params: this.params });
    const counted = (await this.objects()).filter(({ key }) => !/(\.meta|\/key)\.json$/.test(key));
    expect(stored_bytes).toBe(counted.reduce((total, object) => total + object.size, 0));
    return stored_bytes;
  }

  update(body) {
    return this.api.updateJob({ params: this.params, body });
  }

  async runs(query = {}) {
    return (await this.api.listRuns({ params: this.params, query })).items;
  }

  /** The client, with `hooks[name](call, request)` around some of its calls. */
  intercept(hooks) {
    const wrapped = Object.entries(hooks).map(([name, hook]) => [
      name,
      (request) => hook(() => this.api[name](request), request),
    ]);
    return { ...this.api, ...Object.fromEntries(wrapped) };
  }
}
