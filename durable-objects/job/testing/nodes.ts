// Stands in for the nodes' sockets, so that a test decides when a link drops and when work is done.
// The work itself is the agent's own code, and the nodes' disks are folders in the real bucket.
import { env } from "cloudflare:workers";
import { HoldfastError } from "../../../core/errors.ts";
import { carryOut } from "../../../core/link/work/carry-out.ts";
import { buildPack, storePack } from "../../../core/stores/rewrite-packs.ts";
import { storeFailure } from "../../../core/stores/store.ts";
import { targetHandle } from "../../../core/targets/target-handle.ts";
import { hashes, MemoryDestination } from "../../../core/testing/memory-destination.ts";
import { MemorySource } from "../../../core/testing/memory-source.ts";
import { codec } from "../../../core/testing/primitives.ts";
import { outcomeOf } from "../../../worker/outcome.ts";
import { HostedStore } from "../../../worker/storage/hosted-store.ts";

/** In place of the `NODES` binding. */
export class TestNodes extends Map {
  getByName(id) {
    return this.get(id) ?? env.NODES.getByName(id);
  }
}

/** An enrolled node that is online. */
export async function addNode(rig) {
  const { id, enrollment_token } = await rig.api.createNode({ body: { name: crypto.randomUUID() } });
  const { secret } = await rig.hub.api().enrollNode({ body: { enrollment_token } });
  const node = new TestNode(rig, id, rig.hub.api(secret));
  rig.nodes.set(id, node);
  return node;
}

const openStore = ({ base_dir, prefix }, job_id) =>
  new HostedStore(env.BUCKET, { organization_id: base_dir?.slice(1) ?? prefix, job_id });

class TestNode {
  source = new MemorySource({ "file.txt": "first" });
  destination = new MemoryDestination();
  /** Received, and not yet carried out. */
  orders = [];
  #state = "online";
  #built = new Map();

  constructor(rig, id, api) {
    Object.assign(this, { rig, id, api });
  }

  /** A `local_dir` target of this node: its id, and the job's folder on it. */
  async addTarget() {
    const base_dir = `/${crypto.randomUUID()}`;
    const { id } = await this.rig.api.createTarget({
      body: { name: base_dir, type: "local_dir", node_id: this.id, base_dir },
    });
    const prefix = `${base_dir.slice(1)}/${this.rig.job.id}/`;
    const keys = async () =>
      (await env.BUCKET.list({ prefix })).objects.map(({ key }) => key.slice(prefix.length));
    return { id, keys, store: openStore({ base_dir }, this.rig.job.id) };
  }

  disconnect() {
    this.#state = "offline";
    this.orders = [];
  }

  async connect(state = "online") {
    this.#state = state;
    await this.rig.inside((_, object) => object.nodeChanged(this.id, []));
  }

  /** Lets the hub dispatch, and carries out what comes, until nothing does. Gives the failures. */
  async work(ports = {}) {
    const { rig } = this;
    const failures = [];
    for (await rig.settle(); this.orders.length > 0; await rig.settle()) {
      const order = this.orders.shift();
      if (order.work.kind === "backup") rig.expected.set(order.run_id, hashes(this.source.files()));
      const own = {
        withSource: (_order, _log, use) => use(this.source, { folder: "/data" }),
        openDestination: () => this.destination,
        openStore,
      };
      failures.push(
        await carryOut(order, { api: this.api, codec, clock: rig.clock, patienceMs: 0, ...own, ...ports }),
      );
    }
    return failures.filter(Boolean);
  }

  async watch() {
    return this.#state;
  }

  call(_nodeId, [name, ...args]) {
    const calls = {
      target: (access, folder, method, values) => targetHandle(openStore(access, folder))[method](...values),
      startRun: (order) => void this.orders.push(order),
      cancelRun: () => {},
      buildPack: async (access, folder, sources) => {
        const { bytes, rewrite } = await buildPack(openStore(access, folder), codec.sha256, sources);
        this.#built.set(rewrite.pack?.hash, bytes);
        return rewrite;
      },
      storeBuiltPack: (access, folder, hash) =>
        storePack(openStore(access, folder), codec.sha256, hash, this.#built.get(hash)),
      takeBuiltPack: (hash) => this.#built.get(hash),
    };
    return outcomeOf(() => {
      if (this.#state === "offline") throw new HoldfastError("node_offline", "The node is offline.");
      if (this.#state === "revoked") throw storeFailure("config", "The node was revoked.");
      return calls[name](...args);
    });
  }
}

/** A job whose source and target are on one node. */
export async function onNode(rig, settings = {}) {
  const node = await addNode(rig);
  const disk = await node.addTarget();
  await rig.update({ source: { node_id: node.id, path: "/data" }, target_id: disk.id, ...settings });
  const run = async (body = {}) => {
    const { run_id } = await rig.api.runJob({ params: rig.params, body });
    const failures = await node.work();
    if (failures.length > 0) throw new Error(failures.join("\n"));
    rig.jump(1);
    return run_id;
  };
  return { rig, node, disk, run };
}
