// The first part of a deletion: each job deletes itself through its own queue.
import type { JobStatus } from "../../core/api/schemas/jobs.ts";
import { mapLimited } from "../../core/concurrency.ts";
import { hasCode } from "../../core/errors.ts";
import type { Actor } from "../../worker/catalog/audit.ts";
import { Deletion } from "../../worker/catalog/deletion.ts";
import { Jobs } from "../../worker/catalog/jobs.ts";
import type { DeletionRequest } from "../../worker/catalog/schema/accounts.ts";
import type { JobRow } from "../../worker/catalog/schema/jobs.ts";
import { jobObject } from "../job/client.ts";
import { type Context, entriesOf, OBJECTS_AT_ONCE, OBJECTS_PER_STEP } from "./context.ts";

const ASKED = "asked:";
const ROUND = "round";

interface Asked {
  /** What a cancel returns the job to. */
  before: JobStatus;
  /** A job is asked once for each request, so that a snapshot which a person saves stays saved. */
  requestId?: string;
}

/** One look at every job. */
interface Round {
  requestId: string;
  cursor: string;
  emptied: number;
}

export async function emptySomeJobs(
  context: Context,
  request: DeletionRequest,
): Promise<"more" | "waiting" | "empty"> {
  const { kv, tenant } = context;
  const deletion = new Deletion(tenant);
  const saved = kv.get<Round>(ROUND);
  const round = saved?.requestId === request.id ? saved : { requestId: request.id, cursor: "", emptied: 0 };
  const jobs = await deletion.jobsAfter(round.cursor, OBJECTS_PER_STEP);
  const results = await mapLimited(jobs, OBJECTS_AT_ONCE, (job) => emptyJob(context, job, request));
  const emptied = round.emptied + results.filter(Boolean).length;
  if (jobs.length === OBJECTS_PER_STEP) {
    kv.put(ROUND, { ...round, cursor: jobs.at(-1)?.id, emptied });
    return "more";
  }
  kv.delete(ROUND);
  return emptied === (await deletion.jobCount()) ? "empty" : "waiting";
}

async function emptyJob({ env, kv }: Context, job: JobRow, request: DeletionRequest): Promise<boolean> {
  const { id: requestId, actor, force, leave_unreachable } = request;
  const earlier = kv.get<Asked>(ASKED + job.id);
  if (earlier?.requestId !== requestId) {
    const asked: Asked = { before: earlier && earlier.before !== "deleting" ? earlier.before : job.status };
    kv.put(ASKED + job.id, asked);
    try {
      await jobObject({ env, job }).deleteJob({ actor, force, reason: "The organization was deleted." });
    } catch (error) {
      // A reader ends, and a lost index is rebuilt. Neither holds up the other jobs, and this one is asked again.
      if (hasCode(error, "snapshot_in_use", "data_damaged")) return false;
      if (!hasCode(error, "snapshot_pinned")) throw error;
    }
    kv.put(ASKED + job.id, { ...asked, requestId });
  }
  return jobObject({ env, job }).isEmptied(leave_unreachable);
}

/** After a cancel. Whether all jobs are back as they were, as far as their deletes had not begun. */
export async function keepSomeJobs(context: Context, actor: Actor): Promise<boolean> {
  const { env, kv, tenant } = context;
  const entries = entriesOf<Asked>(context, ASKED);
  await mapLimited(entries, OBJECTS_AT_ONCE, async ([id, { before }]) => {
    const job = await new Jobs(tenant).find(id);
    try {
      if (job && before === "active") await jobObject({ env, job }).unarchiveJob(actor);
      if (job && before === "archived") await jobObject({ env, job }).archiveJob(actor);
    } catch (error) {
      // A job without its index refused the delete too. It must not hold up those whose undo windows are running out.
      const isUntouched = hasCode(error, "data_damaged") && job?.status === before;
      if (!isUntouched && !hasCode(error, "job_inactive")) throw error;
    }
    kv.delete(ASKED + id);
  });
  return entries.length < OBJECTS_PER_STEP;
}
