import type { ContentsApi } from "../../../core/browse/on-client.ts";
import type { JobKey } from "../../../core/crypto/job-key.ts";
import { api } from "../../api/client.ts";
import { keyFor, onLock } from "../../keys/keyring.ts";
import { Thread } from "../threads/rpc.ts";
import type { ContentsMethods } from "./contents.worker.ts";

const threads = new Map<string, { thread: Thread<ContentsMethods>; opened: Promise<void> }>();

onLock(stopThread);

/** Who looks inside a job's snapshots: the hub, or for an encrypted job a thread of this tab. */
export function contentsFor(jobId: string): ContentsApi {
  const key = keyFor(jobId);
  if (!key) return api;
  const asking =
    (name: keyof ContentsApi) =>
    async ({ params, query }: { params: object; query?: object }): Promise<never> => {
      const thread = await openThread(jobId, key);
      return (await thread.call("ask", { name, request: { params, query } })) as never;
    };
  return {
    listEntries: asking("listEntries"),
    diffSnapshots: asking("diffSnapshots"),
    findEntries: asking("findEntries"),
    getFileHistory: asking("getFileHistory"),
  };
}

/** The paths that an encrypted copy's damage spoils, which the hub cannot name. */
export async function findDamage(
  jobId: string,
  key: JobKey,
  copy: { runId: string; targetId: string },
): Promise<string[]> {
  return (await openThread(jobId, key)).call("findDamage", copy);
}

async function openThread(jobId: string, key: JobKey): Promise<Thread<ContentsMethods>> {
  let started = threads.get(jobId);
  if (!started) {
    const thread = new Thread<ContentsMethods>(
      new Worker(new URL("./contents.worker.ts", import.meta.url), { type: "module" }),
    );
    started = { thread, opened: thread.call("open", { jobId, key }) };
    started.opened.catch(() => threads.get(jobId)?.thread === thread && stopThread(jobId));
    threads.set(jobId, started);
  }
  await started.opened;
  return started.thread;
}

function stopThread(jobId: string): void {
  threads.get(jobId)?.thread.stop();
  threads.delete(jobId);
}
