import { z } from "zod";
import { timestamp } from "./common.ts";
import { artifactFormat } from "./snapshots.ts";

/** A job's folder on a target is named by its id. */
export const jobFolderName = z
  .string()
  .regex(/^[0-9a-f]{24}$/, "expected a job's id: 24 lower-case hex digits");

/** A job, as its last snapshot on a target describes it. */
export const storedJob = z.object({
  job_id: jobFolderName,
  name: z.string(),
  format: artifactFormat,
  encrypted: z.boolean(),
  last_snapshot_at: timestamp,
  /** The organization has this job already. */
  in_catalog: z.boolean(),
});
export type StoredJob = z.infer<typeof storedJob>;
