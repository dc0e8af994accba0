import type { objectRoutes } from "../../core/api/routes/objects.ts";
import { sha256Hex } from "../../core/api/schemas/common.ts";
import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import { MAX_RANGE_BYTES } from "../../core/api/schemas/transfer.ts";
import { mapLimited } from "../../core/concurrency.ts";
import { HoldfastError, hasCode, notFound } from "../../core/errors.ts";
import { COMPLETE_NAME, MANIFEST_NAME } from "../../core/folder/layout.ts";
import { packKey } from "../../core/format/manifest.ts";
import { decodePackTable, type PackedBlock } from "../../core/format/pack.ts";
import type { ByteRange } from "../../core/read/hub-objects.ts";
import { readPackTable } from "../../core/read/pack-table.ts";
import { storePack } from "../../core/stores/rewrite-packs.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { requireScope } from "../auth/caller.ts";
import { readWhole } from "../http/body.ts";
import type { Handlers, JobContext } from "../http/handlers.ts";
import { validate } from "../http/validate.ts";
import { hubCodec } from "../storage/codec.ts";
import { storeOf } from "../storage/hosted-store.ts";
import { openJobTarget } from "../storage/job-targets.ts";
import { claimOf, DONE } from "./transfer.ts";

type RunContext = JobContext & { params: { run_id: string } };
type WrittenPack = { hash: string; size: number };

const TABLES_AT_ONCE = 4;

export const objectHandlers: Handlers<typeof objectRoutes> = {
  async uploadPack(context) {
    const hash = hashOf(context);
    const { stream, length: size } = context.body;
    const { target_id, is_needed, is_replica } = await jobObject(context).beginUpload(
      claimOf(context),
      hash,
      size,
    );
    if (!is_needed) return DONE;
    if (target_id === HOSTED_TARGET_ID) {
      await storeOf(context).put(packKey(hash), stream, hash);
      return index(context, [{ hash, size }], () => readPackTable(storeOf(context), hash, size));
    }
    // Only R2 can be relied on to check a hash, so the pack is checked here.
    const bytes = await readWhole(context.body);
    if ((await hubCodec.sha256(bytes)) !== hash) {
      throw new HoldfastError(
        "invalid_pack",
        `The bytes do not hash to ${hash}: they were truncated or altered on the way. Nothing was stored.`,
      );
    }
    const target = await openJobTarget(context, target_id);
    await (is_replica
      ? storePack(target, hubCodec.sha256, hash, bytes)
      : target.put(packKey(hash), bytes, hash));
    return index(context, [{ hash, size }], async () => decodePackTable(bytes, size));
  },

  async announcePack(context) {
    const { is_needed } = await jobObject(context).beginUpload(claimOf(context), hashOf(context));
    return { is_needed };
  },

  async indexPacks(context) {
    const { packs } = context.body;
    const hashes = packs.map(({ hash }) => hash);
    const { target_id, needed } = await jobObject(context).resumeUploads(claimOf(context), hashes);
    if (needed.length === 0) return DONE;
    const target = await openJobTarget(context, target_id);
    const lacking = packs.filter(({ hash }) => needed.includes(hash));
    return index(context, lacking, ({ hash, size }) => readPackTable(target, hash, size));
  },

  async readPack(context) {
    const key = packKey(hashOf(context));
    const targetId = context.query.target_id ?? context.job.target_id;
    if (targetId !== HOSTED_TARGET_ID) return readObject(context, targetId, key);
    const range = rangeOf(context.request);
    const pack = await storeOf(context).open(key, range);
    if (!pack) throw notFound(`The object ${key}`);
    return bytesResponse(
      pack.body,
      range && { ...range, length: Math.min(range.length, pack.size - range.offset) },
    );
  },

  async putRunObject(context) {
    const { target_id, folder } = await jobObject(context).runFolder(claimOf(context));
    const { stream, length } = context.body;
    const body = length <= MAX_RANGE_BYTES ? await readWhole(context.body) : { length, parts: stream };
    await (await openJobTarget(context, target_id)).put(`${folder}/${context.query.key}`, body);
    return DONE;
  },

  async readRunObject(context) {
    // A writer reads these two to learn whether the folder is its own.
    if (![MANIFEST_NAME, COMPLETE_NAME].includes(context.query.key))
      requireScope(context.caller, "read", "Reading a run's content");
    const { target_id, folder } = await jobObject(context).runFolder(claimOf(context));
    return readObject(context, target_id, `${folder}/${context.query.key}`);
  },

  async readCopyObject(context) {
    const { run_id, target_id } = await jobObject(context).readableCopy(
      context.params.run_id,
      context.query.target_id,
    );
    return readObject(context, target_id, `${run_id}/${context.query.key}`);
  },
};

function hashOf({ params }: { params: { hash: string } }): string {
  return validate(sha256Hex, params.hash, "path");
}

async function index(
  context: RunContext,
  packs: WrittenPack[],
  readTable: (pack: WrittenPack) => Promise<PackedBlock[]>,
): Promise<typeof DONE> {
  const stored = await mapLimited(packs, TABLES_AT_ONCE, async (pack) => {
    const blocks = await readTable(pack).catch(async (error: unknown) => {
      if (!hasCode(error, "data_damaged", "unsupported_format")) throw error;
      await jobObject(context).discardUpload(claimOf(context), pack.hash);
      throw new HoldfastError("invalid_pack", `${error.message} Nothing was stored.`);
    });
    return { ...pack, blocks };
  });
  await jobObject(context).finishUpload(claimOf(context), ...stored);
  return DONE;
}

/** An external target's answer is buffered, so one request reads only so much. */
async function readObject(context: JobContext, targetId: string, key: string): Promise<Response> {
  const range = rangeOf(context.request);
  const length = Math.min(range?.length ?? Number.POSITIVE_INFINITY, MAX_RANGE_BYTES + 1);
  const bytes = await (await openJobTarget(context, targetId)).get(key, {
    offset: range?.offset ?? 0,
    length,
  });
  if (!bytes) throw notFound(`The object ${key}`);
  if (bytes.length > MAX_RANGE_BYTES)
    throw new HoldfastError("invalid_request", `Range: ask for at most ${MAX_RANGE_BYTES} bytes at a time`);
  if (range && bytes.length === 0)
    throw new HoldfastError("range_not_satisfiable", `The range begins past the end of ${key}.`);
  return bytesResponse(bytes, range && { ...range, length: bytes.length });
}

function bytesResponse(body: ReadableStream | Uint8Array, range: ByteRange | undefined): Response {
  const headers = new Headers({
    "content-type": "application/octet-stream",
    "content-disposition": "attachment",
  });
  if (range) headers.set("content-range", `bytes ${range.offset}-${range.offset + range.length - 1}/*`);
  return new Response(body, { status: range ? 206 : 200, headers });
}

/** Only `bytes=first-last`, which needs no look at the object's size. HTTP lets a server ignore the rest. */
function rangeOf(request: Request): ByteRange | undefined {
  const [, first, last] = /^bytes=(\d{1,15})-(\d{1,15})$/.exec(request.headers.get("range") ?? "") ?? [];
  const length = Number(last) - Number(first) + 1;
  return length > 0 ? { offset: Number(first), length } : undefined;
}
