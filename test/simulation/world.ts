import { type Api, createApi } from "../../core/api/client.ts";
import type { RetentionInput } from "../../core/retention/policy.ts";
import { codec, newKey } from "../../core/testing/primitives.ts";
import { signUpAt } from "../../worker/testing/accounts.ts";
import { Folder } from "./folder.ts";
import { Oracle } from "./oracle/oracle.ts";
import { installScheduler } from "./platform/globals.ts";
import { HUB_URL, Hub } from "./platform/hub.ts";
import type { Process } from "./platform/process.ts";
import type { Random } from "./platform/random.ts";
import { Scheduler } from "./platform/scheduler.ts";
import { Database } from "./platform/sqlite.ts";

/** Where a job's snapshots go, and then their replicas. */
const LAYOUTS = {
  hosted: { weight: 14, copies: ["hosted chunked_v1"] },
  "on a disk": { weight: 1, copies: ["disk chunked_v1"] },
  "blocks to a disk": { weight: 3, copies: ["hosted chunked_v1", "disk chunked_v1"] },
  "blocks from a disk": { weight: 1, copies: ["disk chunked_v1", "hosted chunked_v1"] },
  "archives to a disk": { weight: 2, copies: ["hosted chunked_v1", "disk archive_v1"] },
  "archives from a disk": { weight: 1, copies: ["disk archive_v1", "hosted chunked_v1"] },
};

export const UNDO_HOURS = [0, 0, 0, 0.0003, 0.001, 0.1];

/** What all histories share: both databases, with an account, a token, a node and its disk. */
export interface Site {
  catalog: Database;
  jobDatabase: Database;
  token: string;
  node: { id: string; secret: string };
  diskId: string;
  key: Awaited<ReturnType<typeof newKey>>;
}

export async function setUpSite(catalogMigrations: string[]): Promise<Site> {
  const site = { catalog: new Database(), jobDatabase: new Database() } as Site;
  for (const statement of catalogMigrations) site.catalog.query(statement);
  const scheduler = new Scheduler(0);
  installScheduler(scheduler);
  const hub = new Hub(scheduler, site.catalog, site.jobDatabase);
  const setUp = async (): Promise<void> => {
    const { api, token } = await signUpAt({
      url: HUB_URL,
      transport: hub.transport(hub.newProcess("owner")),
    });
    const { id, enrollment_token } = await api.createNode({ body: { name: "nas" } });
    const { secret } = await api.enrollNode({ body: { enrollment_token } });
    const disk = await api.createTarget({
      body: { name: "disk", type: "local_dir", node_id: id, base_dir: "/disk" },
    });
    site.key = await newKey();
    Object.assign(site, { token: (await token(["admin"])).token, node: { id, secret }, diskId: disk.id });
  };
  await scheduler.finish(setUp().then(() => hub.host.migrate()));
  if (scheduler.violation) throw new Error(`The setup failed:\n${scheduler.trace.join("\n")}`);
  return site;
}

export function randomPolicy(random: Random): RetentionInput {
  if (random.chance(0.25)) return {};
  return {
    keep_last: random.between(1, 3),
    keep_days: random.chance(0.2) ? 1 : 0,
    max_delete_per_tick: random.pick([1, 1, 2, 50]),
    max_delete_per_day: random.pick([1, 2, 4, 200]),
  };
}

/** One history's job, and all around it. */
export class World {
  readonly scheduler: Scheduler;
  readonly random: Random;
  readonly hub: Hub;
  readonly oracle: Oracle;
  readonly site: Site;
  readonly layout: { target_id: string; format: string }[];
  /** The folders start alike, so that their backups share blocks. */
  readonly sharedFiles: Uint8Array[];
  readonly agentFolder: Folder;
  readonly mayRot: boolean;
  readonly codec: typeof codec;
  params = { job_id: "" };

  constructor(site: Site, seed: number) {
    this.site = site;
    this.scheduler = new Scheduler(seed);
    installScheduler(this.scheduler);
    const { random } = this.scheduler;
    this.random = random;
    this.hub = new Hub(this.scheduler, site.catalog, site.jobDatabase);
    this.oracle = new Oracle(this.hub);
    const layout = random.weighted(
      Object.fromEntries(Object.entries(LAYOUTS).map(([name, { weight }]) => [name, weight])),
    );
    this.layout = LAYOUTS[layout].copies.map((copy) => {
      const [place, format] = copy.split(" ");
      return { target_id: place === "disk" ? site.diskId : place, format };
    });
    const mayEncrypt = this.layout.every(({ format }) => format === "chunked_v1");
    this.codec = mayEncrypt && random.chance(0.3) ? site.key.codec : codec;
    if (this.codec.key) this.scheduler.count("the job is encrypted");
    this.mayRot = random.chance(0.1);
    this.sharedFiles = Array.from({ length: 6 }, () => Folder.newContent(random));
    this.agentFolder = new Folder(this);
    this.hub.agent.identity = site.node;
    this.hub.agent.portsFor = (order) => ({
      codec: this.codec,
      logLocally: (message) => this.scheduler.log("agent", message),
      withSource: (_order, _log, use) =>
        use(this.agentFolder.capture(order.run_id), {
          folder: "/data",
          cacheStorage: this.agentFolder.cache,
        }),
    });
    this.scheduler.log("world", `layout: ${layout}`);
  }

  get usesAgent(): boolean {
    return this.layout.some(({ target_id }) => target_id !== "hosted");
  }

  apiOf(process: Process): Api {
    return createApi({ url: HUB_URL, token: this.site.token, transport: this.hub.transport(process) });
  }

  async createJob(api: Api): Promise<void> {
    const { random, oracle } = this;
    const [primary, replica] = this.layout;
    const { policies } = oracle.retention;
    policies.primary = randomPolicy(random);
    policies.replica = random.pick([{}, { keep_last: 1 }, { keep_last: 2 }]);
    const body = {
      name: "job",
      ...primary,
      encryption: this.codec.key && this.site.key.file,
      source: this.usesAgent ? { node_id: this.site.node.id, path: "/data" } : null,
      replicas: replica ? [{ ...replica, retention: policies.replica }] : [],
      retention: policies.primary,
      undo_hours: random.pick(UNDO_HOURS),
      run_retention_days: random.pick([1, 180, 180]),
    };
    this.scheduler.log("world", `job: ${JSON.stringify({ ...body, encryption: Boolean(body.encryption) })}`);
    oracle.ledger.setUndoHours(body.undo_hours);
    this.params = { job_id: (await api.createJob({ body })).id };
  }
}
