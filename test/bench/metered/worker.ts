// The real Worker with every invocation counted, on a clock and an alarm that the benchmark moves.

import { env, WorkerEntrypoint } from "cloudflare:workers";
import { AsyncLocalStorage } from "node:async_hooks";
import { Hash } from "node:crypto";
import { systemClock } from "../../../core/time.ts";
import { copyJobFolder, putEmpty, putTinyPacks } from "../../../durable-objects/job/testing/bucket.ts";
import * as hub from "../../../worker/index.ts";
import { hubDigests } from "../../../worker/packages/history.ts";
import { meterBucket, meterCatalog, meterObjectSql, newCounts, wrap } from "../../../worker/testing/meter.ts";
import type { Invocation } from "./limits.ts";
import { peakMemory, sampleMemory, spentSampling, watchMemory } from "./memory.ts";

export * from "../../../worker/index.ts";

const current = new AsyncLocalStorage<Invocation>();
const invocations: Invocation[] = [];
/** By the object's name. */
const alarms = new Map<string, { time: number; binding: string }>();
let skipped = 0;
let begunAt = 0;

function meter() {
  sampleMemory();
  return current.getStore() ?? newCounts();
}

function counted(kind: Invocation["kind"], name: string, work) {
  const invocation = { kind, name, milliseconds: 0, ...newCounts() };
  invocations.push(invocation);
  const start = performance.now() - spentSampling;
  return current.run(invocation, async () => {
    try {
      return await work();
    } finally {
      sampleMemory();
      invocation.milliseconds = performance.now() - spentSampling - start;
    }
  });
}

function subrequest(call) {
  meter().subrequests++;
  return call();
}

let isInstalled = false;

function install() {
  if (isInstalled) return;
  isInstalled = true;
  systemClock.now = () => Date.now() + skipped;
  meterCatalog(env.DB, meter);
  meterBucket(env.BUCKET, meter);
  // Each call to an object makes its own stub.
  wrap(Object.getPrototypeOf(env.JOBS), "getByName", subrequest);
  wrap(globalThis, "fetch", subrequest);
  // Buffers are largest between two uses of a binding, while they are hashed or compressed.
  const sampled = (call) => {
    sampleMemory();
    return call();
  };
  wrap(Hash.prototype, "update", sampled);
  wrap(hubDigests, "compress", sampled);
}

const entryPoints = Object.entries(hub).filter(([, value]) => value.prototype instanceof WorkerEntrypoint);
for (const [name, { prototype }] of entryPoints) {
  for (const method of Object.getOwnPropertyNames(prototype))
    if (method !== "constructor")
      wrap(prototype, method, (call) => counted("call", `${name}.${method}`, call));
}

function countedStub(stub) {
  return new Proxy(stub, {
    get:
      (_, method) =>
      (...args) => {
        meter().calls++;
        return subrequest(() => stub[method](...args));
      },
  });
}

function metered(Class, binding: string) {
  return class extends Class {
    constructor(state, environment) {
      const { storage, id } = state;
      meterObjectSql(storage.sql, meter);
      storage.getAlarm = async () => alarms.get(id.name)?.time ?? null;
      storage.deleteAlarm = async () => void alarms.delete(id.name);
      storage.setAlarm = async (time) => {
        // It is billed as a row.
        meter().objectWritten++;
        alarms.set(id.name, { time, binding });
      };
      const stubs = entryPoints.map(([name]) => [name, countedStub(state.exports[name])]);
      Object.defineProperty(state, "exports", { value: Object.fromEntries(stubs) });
      super(state, environment);
    }

    ring() {
      return counted("alarm", "alarm", () => this.alarm());
    }
  };
}

export class OrganizationObject extends metered(hub.OrganizationObject, "ORGANIZATIONS") {
  requestDeletion(...args) {
    return counted("object", "requestDeletion", () => super.requestDeletion(...args));
  }
}

export class JobObject extends metered(hub.JobObject, "JOBS") {
  invoke(row, name, args) {
    return counted("object", name, () => super.invoke(row, name, args));
  }

  query(statement, bindings) {
    return this.ctx.storage.sql.exec(statement, ...bindings).toArray();
  }

  size() {
    return this.ctx.storage.sql.databaseSize;
  }

  restart() {
    this.ctx.abort("restarted");
  }
}

const controls = {
  catalog: (statement, bindings) =>
    env.DB.prepare(statement)
      .bind(...bindings)
      .all(),
  object: (jobId, statement, bindings) => env.JOBS.getByName(jobId).query(statement, bindings),
  size: (jobId) => env.JOBS.getByName(jobId).size(),
  restart: (jobId) =>
    env.JOBS.getByName(jobId)
      .restart()
      .catch(() => {}),
  copyJobFolder,
  putPacks: putTinyPacks,
  putEmpty,
  now: () => systemClock.now(),
  skipTo(time) {
    skipped += Math.max(0, time - systemClock.now());
  },
  /** Fires the earliest alarm, unless it is set for after `until`. The clock goes to its time. */
  async ring(until) {
    const [[name, alarm] = []] = [...alarms].sort(([, left], [, right]) => left.time - right.time);
    if (!alarm || alarm.time > Math.max(until, systemClock.now())) return false;
    controls.skipTo(alarm.time);
    alarms.delete(name);
    await env[alarm.binding].getByName(name).ring();
    return true;
  },
  begin(isMemoryWatched) {
    invocations.length = 0;
    begunAt = performance.now() - spentSampling;
    watchMemory(isMemoryWatched);
  },
  end() {
    const peakBytes = peakMemory();
    watchMemory(false);
    const milliseconds = performance.now() - spentSampling - begunAt;
    return { invocations: invocations.splice(0), peakBytes, milliseconds };
  },
};

export default {
  async fetch(request, environment, context) {
    install();
    const { pathname } = new URL(request.url);
    const [, control] = pathname.split("/bench/");
    if (control) return Response.json((await controls[control](...(await request.json()))) ?? null);
    const name = `${request.method} ${pathname.replace(/\/[0-9a-f]{24,}/g, "/*")}`;
    return counted("request", name, () => hub.default.fetch(request, environment, context));
  },
};
