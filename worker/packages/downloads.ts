import { crc32 } from "node:zlib";
import { HoldfastError } from "../../core/errors.ts";
import { preparePackage } from "../../core/package/export.ts";
import { diffIndexes } from "../../core/patch/diff.ts";
import { type Index, indexText } from "../../core/patch/index-text.ts";
import { patchText } from "../../core/patch/patch-text.ts";
import { indexOfItem, type SnapshotIndex } from "../../core/patch/snapshot-index.ts";
import { unixSeconds } from "../../core/time.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { downloadHeaders } from "../downloads/headers.ts";
import { type Download, respondWithDownload } from "../downloads/respond.ts";
import type { JobContext } from "../http/handlers.ts";
import { hubOrigin } from "../http/origin.ts";
import { History, hubDigests } from "./history.ts";
import { MAX_PIECES } from "./posted.ts";

type SnapshotContext = JobContext & { params: { run_id: string } };

export function indexDownload(context: SnapshotContext): Promise<Response> {
  return respondFromIndex(context, async (index, runId) =>
    textDownload(index.name ?? `${runId}.index`, indexText(index)),
  );
}

export async function patchDownload(context: SnapshotContext, baseId: string | undefined): Promise<Response> {
  const history = new History(context);
  const given = baseId === undefined ? undefined : await history.index(baseId);
  return respondFromIndex(context, async (index, runId) => {
    const predecessorId = (await jobObject(context).pinIndex(runId)).row.predecessor_id;
    const base = given ?? (predecessorId === null ? undefined : await history.index(predecessorId));
    if (!base)
      throw new HoldfastError("not_found", `The snapshot ${runId} has no predecessor. Name a \`base\`.`);
    return textDownload(`${runId}.patch`, patchText(await diffIndexes(base, index, hubDigests)));
  });
}

export function packageDownload(context: SnapshotContext, base: Index | undefined): Promise<Response> {
  const { job, request, clock } = context;
  return respondFromIndex(context, async (index, runId) => {
    const { source } = await context.catalog.snapshots.get(job.id, runId);
    const { fileName, parts } = await preparePackage({
      index,
      base,
      digests: hubDigests,
      maxPieces: MAX_PIECES,
      origin: {
        hubUrl: hubOrigin(request, context.env),
        jobName: job.name,
        jobId: job.id,
        runId,
        sourcePath: source?.path || null,
      },
      createdAt: unixSeconds(clock),
      crc32,
    });
    async function* recorded(): AsyncGenerator<Uint8Array> {
      yield* parts;
      await jobObject(context).markExported(runId);
    }
    return { status: 200, headers: downloadHeaders(fileName, "application/zip"), parts: recorded() };
  });
}

function respondFromIndex(
  context: SnapshotContext,
  prepare: (index: SnapshotIndex, runId: string) => Promise<Download>,
): Promise<Response> {
  return respondWithDownload(context, context.params.run_id, async ({ reader, label: { run_id } }) =>
    prepare(indexOfItem(reader, await new History(context).item(run_id), hubDigests), run_id),
  );
}

function textDownload(name: string, text: () => AsyncIterable<Uint8Array>): Download {
  return { status: 200, headers: downloadHeaders(name, "text/plain; charset=utf-8"), parts: text() };
}
