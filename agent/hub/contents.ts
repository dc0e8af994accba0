import type { ContentsApi } from "../../core/browse/on-client.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context, JobOnHub } from "../context.ts";
import { ThreadPool } from "../threads/pool.ts";

/** A job whose `api` can look inside snapshots. For an encrypted one, that is done on this machine. */
export async function openContents(name: string, context: Context): Promise<JobOnHub> {
  const hub = await context.unlockJob(name);
  if (!hub.key) return hub;
  const { contentsOnClient } = await import("../../core/browse/on-client.ts");
  const codec = threadedCodec(new ThreadPool().withKey(hub.key));
  const contents: ContentsApi = contentsOnClient({ ...hub.direct, codec, jobId: hub.job.id });
  return { ...hub, api: { ...hub.api, ...contents } };
}
