import { z } from "zod";
import type { transferRoutes } from "../../core/api/routes/transfer.ts";
import { id, sha256Hex } from "../../core/api/schemas/common.ts";
import { HoldfastError, hasCode, notFound } from "../../core/errors.ts";
import { packKey } from "../../core/format/manifest.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import type { RunClaim } from "../../durable-objects/job/runs/runs.ts";
import { actorOf, type Caller, requireScope } from "../auth/caller.ts";
import type { Handlers } from "../http/handlers.ts";
import { validate } from "../http/validate.ts";
import { storeOf } from "../storage/hosted-store.ts";
import { readPackTable } from "../storage/pack-table.ts";

const DONE = { ok: true } as const;
const packParams = z.object({ hash: sha256Hex });
const leaseParams = z.object({ lease_id: id });

export const transferHandlers: Handlers<typeof transferRoutes> = {
  async startRun(context) {
    const { caller, body } = context;
    // A date decides what retention keeps, so choosing one is a way to delete.
    if (body.time_at !== undefined) requireScope(caller, "manage", "Choosing a snapshot's time");
    return jobObject(context).startRun({ ...body, actor: actorOf(caller) });
  },

  async reportProgress(context) {
    await jobObject(context).reportProgress(claimOf(context), context.body);
    return DONE;
  },

  lookUpChunks: (context) => jobObject(context).lookUpChunks(claimOf(context), context.body.chunk_ids),

  holdBlocks: (context) => jobObject(context).holdNamedBlocks(claimOf(context), context.body.block_ids),

  async uploadPack(context) {
    const { hash } = validate(packParams, context.params, "path");
    const { stream, length: size } = context.body;
    const [object, store, claim] = [jobObject(context), storeOf(context), claimOf(context)];
    if (!(await object.beginUpload(claim, hash))) return DONE;
    await store.put(packKey(hash), stream, hash);
    const blocks = await readPackTable(store, hash, size).catch(async (error: unknown) => {
      if (!hasCode(error, "data_damaged", "unsupported_format")) throw error;
      await object.discardPack(hash);
      throw new HoldfastError("invalid_pack", `${error.message} Nothing was stored.`);
    });
    await object.finishUpload(claim, { hash, size, blocks });
    return DONE;
  },

  commitRun: (context) => jobObject(context).commit(claimOf(context), context.body, context.job.name),

  async abortRun(context) {
    await jobObject(context).abortRun(claimOf(context), context.body.status, context.body.error);
    return DONE;
  },

  async takeLease(context) {
    const { lease_id } = validate(leaseParams, context.params, "path");
    const { run_id, root, expires_at } = await jobObject(context).takeLease(context.params.run_id, lease_id);
    return { run_id, root, expires_at };
  },

  async releaseLease(context) {
    await jobObject(context).releaseLease(context.params.run_id, context.params.lease_id);
    return DONE;
  },

  locateChunks: (context) => jobObject(context).locateChunks(context.params.run_id, context.body.chunk_ids),

  async readPack(context) {
    const { hash } = validate(packParams, context.params, "path");
    const range = rangeOf(context.request);
    const pack = await storeOf(context).open(packKey(hash), range);
    if (!pack) throw notFound(`The pack ${hash}`);
    const headers = new Headers({
      "content-type": "application/octet-stream",
      "content-disposition": "attachment",
    });
    if (range)
      headers.set(
        "content-range",
        `bytes ${range.offset}-${Math.min(pack.size, range.offset + range.length) - 1}/${pack.size}`,
      );
    return new Response(pack.body, { status: range ? 206 : 200, headers });
  },
};

function claimOf({ caller, params }: { caller: Caller; params: { run_id: string } }): RunClaim {
  return { runId: params.run_id, actor: actorOf(caller) };
}

/** Only `bytes=first-last`, which needs no look at the pack's size. HTTP lets a server ignore the rest. */
function rangeOf(request: Request): { offset: number; length: number } | undefined {
  const [, first, last] = /^bytes=(\d{1,9})-(\d{1,9})$/.exec(request.headers.get("range") ?? "") ?? [];
  const length = Number(last) - Number(first) + 1;
  return length > 0 ? { offset: Number(first), length } : undefined;
}
