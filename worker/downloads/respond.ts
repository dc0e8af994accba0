import type { OpenSnapshot } from "../../core/browse/snapshots.ts";
import type { JobContext } from "../http/handlers.ts";
import { openSnapshots } from "../snapshots/open.ts";
import { streamUnderLease } from "./stream.ts";

export interface Download {
  status: number;
  headers: Headers;
  length?: number;
  /** Reads nothing until it is iterated. */
  parts: AsyncIterable<Uint8Array>;
}

export async function respondWithDownload(
  context: JobContext,
  runId: string,
  prepare: (snapshot: OpenSnapshot) => Promise<Download>,
): Promise<Response> {
  const snapshots = openSnapshots(context);
  if (context.request.method === "HEAD") {
    const { status, headers, length } = await prepare(await snapshots.reader(runId));
    if (length !== undefined) headers.set("content-length", String(length));
    return new Response(null, { status, headers });
  }
  const leased = await snapshots.leased(runId);
  const { status, headers, length, parts } = await prepare(leased).catch(async (error: unknown) => {
    await leased.release();
    throw error;
  });
  return new Response(await streamUnderLease(context, leased, parts, length), { status, headers });
}
