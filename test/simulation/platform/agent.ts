import { createApi } from "../../../core/api/client.ts";
import { HoldfastError } from "../../../core/errors.ts";
import type { WorkOrder } from "../../../core/link/order.ts";
import { carryOut } from "../../../core/link/work/carry-out.ts";
import { buildPack, storePack } from "../../../core/stores/rewrite-packs.ts";
import { storeFailure } from "../../../core/stores/store.ts";
import { targetHandle } from "../../../core/targets/target-handle.ts";
import { codec } from "../../../core/testing/primitives.ts";
import { outcomeOf } from "../../../worker/outcome.ts";
import { HostedStore } from "../../../worker/storage/hosted-store.ts";
import { Bucket } from "./bucket.ts";
import { HUB_URL, type Hub } from "./hub.ts";
import type { Process } from "./process.ts";
import { MINUTES, SECONDS } from "./scheduler.ts";

export const PATIENCE_MS = 1500;

/** A node with a disk. Its socket and the node's object are stood in for; its work is the agent's own code. */
export class Agent {
  readonly disk = new Bucket("disk");
  identity = { id: "", secret: "" };
  /** The source and the like, for each order. */
  portsFor = (_order: WorkOrder): object => ({});
  readonly #hub: Hub;
  readonly #runs = new Map<string, AbortController>();
  readonly #built = new Map<string, Uint8Array>();
  readonly #callers = new Set<() => void>();
  #process: Process | undefined;
  #isOnline = true;
  #watcher: string | undefined;

  constructor(hub: Hub) {
    this.#hub = hub;
  }

  get isIdle(): boolean {
    return this.#isOnline && this.#runs.size === 0;
  }

  /** The `NODES` binding. */
  binding(caller: Process) {
    const watch = (jobId: string): string => {
      this.#watcher = jobId;
      return this.#isOnline ? "online" : "offline";
    };
    const stub = {
      presence: async () => ({ online: this.#isOnline }),
      refresh: async () => {},
      watch: (_nodeId, jobId) => caller.call("node: watch", () => watch(jobId), 0.3),
      call: (_nodeId, [name, ...args]) =>
        caller.call(`node: ${name === "target" ? args[2] : name}`, () => this.#answer(name, args), 0.5),
    };
    return { getByName: () => stub };
  }

  /** The link drops, and the agent may die with it. It returns by itself. */
  interrupt(): void {
    const { scheduler } = this.#hub;
    const { random } = scheduler;
    if (!this.#isOnline) return;
    const dies = random.chance(0.5);
    scheduler.log("agent", dies ? "DIES" : "LOSES ITS LINK");
    scheduler.count(dies ? "the agent dies" : "the agent loses its link");
    this.#isOnline = false;
    for (const abandon of this.#callers) abandon();
    if (dies) {
      this.#live().isAlive = false;
      this.#process = undefined;
      this.#runs.clear();
      this.#built.clear();
    }
    scheduler.after(random.between(100, random.pick([2 * SECONDS, 10 * MINUTES])), () => {
      scheduler.log("agent", "connects");
      this.#isOnline = true;
      const jobId = this.#watcher;
      if (this.#runs.size === 0) this.#watcher = undefined;
      if (jobId) this.#tell(jobId, [...this.#runs.keys()]);
    });
  }

  #tell(jobId: string, activeRunIds: string[]): void {
    const node = this.#hub.newProcess("node");
    const job = this.#hub.host.binding(node).getByName(jobId);
    job
      .nodeChanged(this.identity.id, activeRunIds)
      .catch(() => node.after(5 * SECONDS, () => this.#tell(jobId, [...this.#runs.keys()])));
  }

  #live(): Process {
    if (this.#process) return this.#process;
    const process = this.#hub.newProcess("agent");
    process.onCall = () => {
      if (process.isUnlucky(0.1)) process.after(0, () => this.interrupt());
    };
    this.#process = process;
    return process;
  }

  #openStore = () =>
    new HostedStore(this.disk.binding(this.#live()), { organization_id: "disk", job_id: "job" });

  #answer(name: string, args: unknown[]) {
    const builtPack = (hash: string): Uint8Array => {
      if (!this.#built.has(hash)) throw storeFailure("unknown", "The agent no longer holds the pack.");
      return this.#built.get(hash);
    };
    const calls = {
      target: (_access, _folder, method, values) => targetHandle(this.#openStore())[method](...values),
      startRun: (order) => this.#start(order),
      cancelRun: (runId) => this.#runs.get(runId)?.abort(),
      buildPack: async (_access, _folder, sources) => {
        const { bytes, rewrite } = await buildPack(this.#openStore(), codec.sha256, sources);
        this.#built.set(rewrite.pack?.hash, bytes);
        return rewrite;
      },
      storeBuiltPack: (_access, _folder, hash) =>
        storePack(this.#openStore(), codec.sha256, hash, builtPack(hash)),
      takeBuiltPack: builtPack,
    };
    return new Promise((resolve) => {
      const abandon = () => resolve({ error: new HoldfastError("node_offline", "It is offline.").toBody() });
      if (!this.#isOnline) return abandon();
      this.#callers.add(abandon);
      outcomeOf(() => calls[name](...args))
        .then(resolve)
        .finally(() => this.#callers.delete(abandon));
    });
  }

  #start(order: WorkOrder): void {
    if (this.#runs.has(order.run_id)) return;
    const process = this.#live();
    const cancel = new AbortController();
    this.#runs.set(order.run_id, cancel);
    void carryOut(order, {
      api: createApi({ url: HUB_URL, token: this.identity.secret, transport: this.#hub.transport(process) }),
      codec,
      clock: process.newClock(),
      patienceMs: PATIENCE_MS,
      signal: cancel.signal,
      openStore: this.#openStore,
      ...this.portsFor(order),
    }).then((failure) => {
      process.log(`ends the ${order.work.kind} ${order.run_id}: ${failure ?? "done"}`);
      if (!failure) this.#hub.scheduler.count(`the agent finishes a ${order.work.kind}`);
      this.#runs.delete(order.run_id);
    });
  }
}
