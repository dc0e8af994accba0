import { messageOf } from "../../core/errors.ts";
import type { JobRow } from "../../worker/catalog/schema/jobs.ts";
import type { Env } from "../../worker/env.ts";
import { type Outcome, unwrap } from "../../worker/outcome.ts";
import type { JobObject } from "./job-object.ts";
import type { Operations } from "./operations.ts";

export type JobClient = {
  [Name in keyof Operations]: (
    ...args: Parameters<Operations[Name]>
  ) => Promise<Awaited<ReturnType<Operations[Name]>>>;
};

/** A job's operations, called from the Worker. */
export function jobObject({ env, job }: { env: Env; job: JobRow }): JobClient {
  const invoke = async (name: keyof Operations, args: unknown[], triesLeft: number): Promise<Outcome> => {
    try {
      // A stub that has failed stays broken, so each call makes its own.
      const stub: unknown = env.JOBS.getByName(job.id);
      return await (stub as Pick<JobObject, "invoke">).invoke(job, name, args);
    } catch (error) {
      // The platform marks the errors after which it has restarted the object.
      if (triesLeft > 0 && (error as { retryable?: boolean }).retryable)
        return invoke(name, args, triesLeft - 1);
      return { failure: messageOf(error) };
    }
  };
  return new Proxy({} as JobClient, {
    get:
      (_, name: keyof Operations) =>
      async (...args: unknown[]) =>
        unwrap(await invoke(name, args, 1)),
  });
}
