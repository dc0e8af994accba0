// The second part of a deletion: with the jobs emptied, every trace of the organization goes.

import { mapLimited } from "../../core/concurrency.ts";
import { Deletion } from "../../worker/catalog/deletion.ts";
import { Erasure, OWNED_TABLES } from "../../worker/catalog/erasure.ts";
import { hostedTarget, ownerOf } from "../../worker/storage/hosted-store.ts";
import { type Context, entriesOf, OBJECTS_AT_ONCE, OBJECTS_PER_STEP } from "./context.ts";

const PLACE = "place";

type Kind = "job" | "node";

/** Gives the cursor to go on from, or nothing when it is done. */
type Stage = (context: Context, cursor: string) => Promise<string | undefined>;

/** Objects are noted by id, since the second sweep finds no rows that name them. */
const noteObjects =
  (kind: Kind): Stage =>
  async ({ kv, tenant }, cursor) => {
    const ids = await new Erasure(tenant).idsAfter(kind, cursor, OBJECTS_PER_STEP);
    for (const id of ids) kv.put(`${kind}:${id}`, true);
    return ids.at(-1);
  };

const eraseObjects =
  (kind: Kind): Stage =>
  async (context, cursor) => {
    const ids = entriesOf(context, `${kind}:`, cursor).map(([id]) => id);
    const { env, tenant } = context;
    await mapLimited(ids, OBJECTS_AT_ONCE, (id) =>
      kind === "job" ? env.JOBS.getByName(id).erase(tenant.organizationId) : env.NODES.getByName(id).erase(),
    );
    return ids.at(-1);
  };

/** Takes what no job knew of: the queue has deleted the rest. Whether the folder is now empty. */
async function sweepFolder({ env }: Context, prefix: string): Promise<boolean> {
  const { objects, truncated } = await env.BUCKET.list({ prefix });
  if (objects.length > 0) await env.BUCKET.delete(objects.map(({ key }) => key));
  return !truncated;
}

const sweepOwnFolder: Stage = async (context) =>
  (await sweepFolder(context, `${context.tenant.organizationId}/`)) ? undefined : "";

/** A rebuilt job's folder lies under the organization that first made it. */
const sweepAdoptedFolders: Stage = async (context, cursor) => {
  const jobs = await new Deletion(context.tenant).jobsAfter(cursor, OBJECTS_PER_STEP);
  const adopted = jobs
    .map((job) => hostedTarget(ownerOf(job)).location)
    .filter((folder) => !folder.startsWith(`${context.tenant.organizationId}/`));
  const areEmpty = await mapLimited(adopted, OBJECTS_AT_ONCE, (folder) => sweepFolder(context, folder));
  return areEmpty.includes(false) ? cursor : jobs.at(-1)?.id;
};

/** Writers go before what they write to: a node calls its jobs, and a job writes the bucket and the catalog. */
const STAGES: Stage[] = [
  async ({ tenant }) => void (await new Erasure(tenant).lockOut()),
  noteObjects("node"),
  noteObjects("job"),
  eraseObjects("node"),
  eraseObjects("job"),
  sweepOwnFolder,
  sweepAdoptedFolders,
  ...OWNED_TABLES.map(
    (table): Stage =>
      async ({ tenant }) =>
        (await new Erasure(tenant).deleteRows(table)) ? undefined : "",
  ),
];

/** Whether this step has ended a sweep. The next one then begins another. */
export async function eraseSome(context: Context): Promise<boolean> {
  const { kv } = context;
  const { stage, cursor } = kv.get<{ stage: number; cursor: string }>(PLACE) ?? { stage: 0, cursor: "" };
  const next = await STAGES[stage]?.(context, cursor);
  const hasEnded = next === undefined && stage + 1 >= STAGES.length;
  if (hasEnded) kv.delete(PLACE);
  else kv.put(PLACE, next === undefined ? { stage: stage + 1, cursor: "" } : { stage, cursor: next });
  return hasEnded;
}
