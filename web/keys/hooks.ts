import { useSyncExternalStore } from "react";
import type { JobKey } from "../../core/crypto/job-key.ts";
import { useJob } from "../api/jobs.ts";
import { useSession } from "../api/session.ts";
import { keyring } from "./keyring.ts";
import type { JobName } from "./known-jobs.ts";

/** The key of the page's job, while it is unlocked. */
export function useJobKey(): JobKey | undefined {
  const { id } = useJob();
  return useSyncExternalStore(keyring.subscribe, keyring.get).byJob.get(id);
}

/** Names a job as this browser's notes do. */
export function useJobNamer(): (job: Omit<JobName, "organizationId">) => JobName {
  const organizationId = useSession().organization?.id ?? "";
  return ({ id, name }) => ({ id, name, organizationId });
}
