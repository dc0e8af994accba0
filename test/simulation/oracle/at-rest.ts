import { isDeepStrictEqual } from "node:util";
import { KEY_FILE_KEY } from "../../../core/crypto/key-file.ts";
import { MAX_DEAD_SHARE, MIN_LIVE_SHARE } from "../../../core/margins.ts";
import { sidecarKey } from "../../../core/targets/documents.ts";
import type { Bucket } from "../platform/bucket.ts";
import type { World } from "../world.ts";
import { belongsTo, markOf, packsIn } from "./stored.ts";

const UNFINISHED = {
  "a change that the catalog lacks": "select 1 from outbox",
  "an open run": "select 1 from runs where status in ('queued', 'running')",
  "an open task": "select 1 from tasks where status not in ('done', 'cancelled')",
  "a pack to delete": "select 1 from packs where state <> 'live'",
  "blocks to collect": "select 1 from job where releases > collected or to_compact <> '[]'",
  "a straggler to wait for": "select 1 from stragglers",
  "blocks to mend": "select 1 from job where mending is not null",
  "a sidecar to write": "select 1 from copies where is_sidecar_stale",
  "a replica to send": "select 1 from wanted_replicas, job where job.status = 'active'",
  "a deletion to finish": "select 1 from job where status = 'deleting'",
};

const MIRRORED = { jobs: "job", runs: "runs", snapshots: "snapshots", copies: "copies", tasks: "tasks" };

const parse = (bytes: Uint8Array) => JSON.parse(Buffer.from(bytes).toString());

/** What the job still has to do, if anything. */
export function unfinishedWork({ hub }: World): string | undefined {
  return Object.entries(UNFINISHED).find(([, query]) => hub.jobDatabase.rows(query).length > 0)?.[0];
}

/** For a job with nothing left to do. */
export function checkAtRest(world: World): void {
  checkMirror(world);
  checkPromises(world);
  checkDamage(world);
  const bytes = checkGarbage(world, world.hub.bucket) + checkGarbage(world, world.hub.agent.disk);
  const [{ stored_bytes }] = world.hub.catalog.rows("select stored_bytes from jobs");
  if (stored_bytes !== bytes)
    world.scheduler.violate("usage", `The job counts ${stored_bytes} bytes, and its targets hold ${bytes}.`);
}

export function isDamaged({ hub }: World, copyId: string): boolean {
  return hub.catalog.rows("select 1 from copies where id = ? and damaged_at is not null", copyId).length > 0;
}

function checkDamage(world: World): void {
  const { scheduler, oracle } = world;
  const damaged = [...oracle.ledger.copies].filter(([id]) => isDamaged(world, id));
  for (const [id, { run_id }] of damaged) {
    const others = oracle.ledger.copiesOf(run_id).map(({ target_id }) => `${run_id}/${target_id}`);
    if (!oracle.hasRotted) scheduler.violate("damage", `The copy ${id} is marked as damaged, and is not.`);
    else if (others.some((other) => !isDamaged(world, other)))
      scheduler.violate("healing", `The copy ${id} stays damaged beside an intact one.`);
  }
  scheduler.count("a copy stays damaged", damaged.length);
  scheduler.count(
    "a copy heals",
    world.hub.catalog.rows("select 1 from events where kind = 'healed'").length,
  );
}

function checkMirror({ hub, scheduler }: World): void {
  for (const [name, ownName] of Object.entries(MIRRORED)) {
    const order = name === "snapshots" ? "run_id" : "id";
    const mirrored = hub.catalog.rows(`select * from ${name} order by ${order}`);
    const own = hub.jobDatabase.rows(`select * from ${ownName} order by ${order}`);
    // An object is made by its job's first operation.
    if (name === "jobs" && own.length === 0) continue;
    if (mirrored.length !== own.length)
      scheduler.violate(
        "catalog",
        `The catalog has ${mirrored.length} ${name}, and the object ${own.length}.`,
      );
    for (const [index, row] of own.entries()) {
      const other = mirrored[index] ?? {};
      const column = Object.keys(row).find((key) => key in other && !isSame(row[key], other[key]));
      if (column)
        scheduler.violate(
          "catalog",
          `${name}.${column} is ${other[column]} in the catalog, and ${row[column]} in the object.`,
        );
    }
  }
}

/** SQLite writes JSON anew, and in its own way. */
function isSame(left: unknown, right: unknown): boolean {
  return (
    left === right || (/^[[{]/.test(`${left}`) && isDeepStrictEqual(JSON.parse(left), JSON.parse(right)))
  );
}

function checkPromises({ hub, scheduler, oracle }: World): void {
  const { copies, pins } = oracle.ledger;
  for (const [id, copy] of copies) {
    const [row] = hub.catalog.rows(
      "select copies.status, pinned_at from copies join snapshots using (run_id) where id = ?",
      id,
    );
    const sidecar = oracle.bucketOf(copy).objects.get(sidecarKey(copy.run_id));
    const isLocked = sidecar !== undefined && parse(sidecar).locked;
    const isPinned = pins.has(copy.run_id);
    if (copy.request) scheduler.violate("progress", `The delete of ${id} was never carried out.`);
    else if (row?.status !== "present") scheduler.violate("whole", `The copy ${id} is ${row?.status}.`);
    else if (isPinned !== (row.pinned_at !== null))
      scheduler.violate("pin", `The catalog has ${isPinned ? "lost" : "made up"} a pin of ${id}.`);
    else if (isLocked !== isPinned)
      scheduler.violate("sidecar", `The sidecar of ${id} ${isPinned ? "lacks its" : "has a stale"} lock.`);
  }
}

/** Gives the bytes that count as stored. */
function checkGarbage({ hub, scheduler, oracle }: World, bucket: Bucket): number {
  const copies = [...oracle.ledger.copies.values()].filter((copy) => oracle.bucketOf(copy) === bucket);
  const violate = (message: string): void => scheduler.violate("garbage", `On ${bucket.name}, ${message}`);
  const [{ status, encryption }] = hub.catalog.rows("select status, encryption from jobs");
  const keyFile = bucket.objects.get(KEY_FILE_KEY);
  if (encryption && copies.length > 0 && !(keyFile && isSame(encryption, Buffer.from(keyFile).toString())))
    scheduler.violate("key", `The key file on ${bucket.name} is not the job's.`);
  let bytes = 0;
  for (const [key, content] of bucket.objects) {
    if (key === KEY_FILE_KEY && status !== "deleted") continue;
    const owner = copies.find((copy) => belongsTo(key, copy));
    if (owner && key === markOf(owner))
      bytes += owner.format === "chunked_v1" ? content.length : parse(content).stored_bytes;
    else if (!owner && !key.startsWith("packs/") && !copies.some(({ run_id }) => key === sidecarKey(run_id)))
      violate(`${key} belongs to no copy.`);
  }

  const packs = packsIn(bucket);
  const packBytes = packs.reduce((total, { size }) => total + size, 0);
  // Healing has a copy use other blocks than its commit named.
  if (oracle.hasRotted && copies.length > 0) return bytes + packBytes;

  const needed = new Set(
    copies.flatMap(({ run_id, format }) => (format === "chunked_v1" ? oracle.blocks.get(run_id) : [])),
  );
  const lengthOf = (blocks): number => blocks.reduce((total, { length }) => total + length, 0);
  for (const { key, blocks } of packs) {
    if (lengthOf(blocks.filter(({ id }) => needed.has(id))) < lengthOf(blocks) * MIN_LIVE_SHARE)
      violate(`${key} is mostly dead.`);
  }
  // A block that is stored twice is dead the second time.
  const dead = lengthOf(packs.flatMap(({ blocks }) => blocks).filter(({ id }) => !needed.delete(id)));
  if (dead > packBytes * MAX_DEAD_SHARE) violate(`${dead} of the packs' ${packBytes} bytes are dead.`);
  return bytes + packBytes;
}
