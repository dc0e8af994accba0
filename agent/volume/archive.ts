import { statSync } from "node:fs";
import { throwIfCancelled } from "../../core/concurrency.ts";
import type { ByteString } from "../../core/names.ts";
import { quoted } from "../../core/stores/keys.ts";
import { MAX_PARTS } from "../../core/stores/s3/multipart.ts";
import { resolveRoot } from "../disk/paths.ts";
import { diskFailure, volumeFailure } from "./failure.ts";
import { gzipInParallel } from "./gzip.ts";
import { checkHash, type Session, type VolumeArchive, type VolumeJob, withSession } from "./job.ts";
import { Meter } from "./meter.ts";
import { FolderPacker } from "./pack.ts";
import { unpack } from "./unpack.ts";

const PART_BYTES = 16 * 1024 * 1024;
const PARTS_IN_FLIGHT = 2;

/** Archives the volume. If an earlier try got to the end, that archive is read through and described. */
export async function archiveVolume(job: VolumeJob): Promise<VolumeArchive> {
  return (await archiveUnlessDone(job)) ?? withSession(job, (session) => describeArchive(session, job));
}

/**
 * Undefined when the archive and its `.meta` are there already. A `.meta` exists only beside the whole
 * archive that it describes: an old one goes before the upload begins, and the new one comes last.
 */
export function archiveUnlessDone(job: VolumeJob): Promise<VolumeArchive | undefined> {
  return withSession(job, async (session) => {
    const hasArchive = (await session.sizeOf(job.key)) !== undefined;
    const hasMeta = (await session.sizeOf(session.metaKey)) !== undefined;
    await session.finishStep("CHECK");
    if (hasArchive && hasMeta) return undefined;

    const packer = new FolderPacker(findVolume(job.folder));
    if (hasMeta) await session.attempt(() => session.bucket.delete([session.metaKey]));
    const meter = new Meter();
    const compressed = gzipInParallel(packer.blocks(), (block) => packer.release(block));
    await session.bucket.putInParts(job.key, withinLimits(meter.pass(compressed), meter, job), {
      partBytes: PART_BYTES,
      partsInFlight: PARTS_IN_FLIGHT,
      attempt: (request) => session.attempt(request),
    });
    await session.finishStep("UPLOAD");

    const sha256 = meter.sha256();
    await session.writeMeta(sha256);
    await session.finishStep("META");
    return { ...packer.contents, stored_bytes: meter.bytes, sha256 };
  });
}

async function* withinLimits(
  parts: AsyncIterable<Uint8Array>,
  meter: Meter,
  { signal }: VolumeJob,
): AsyncGenerator<Uint8Array> {
  for await (const part of parts) {
    throwIfCancelled(signal);
    if (meter.bytes > MAX_PARTS * PART_BYTES)
      throw volumeFailure(
        "UNKNOWN",
        `The archive is larger than the ${MAX_PARTS * PART_BYTES} bytes that one upload can hold.`,
      );
    yield part;
  }
}

function findVolume(folder: string): ByteString {
  try {
    if (!statSync(folder).isDirectory())
      throw volumeFailure("UNKNOWN", `The volume ${quoted(folder)} is not a folder.`);
    return resolveRoot(folder);
  } catch (error) {
    throw diskFailure(`read the volume ${quoted(folder)}`, error);
  }
}

async function describeArchive(session: Session, { signal }: VolumeJob): Promise<VolumeArchive> {
  const sha256 = await session.readMeta();
  const meter = new Meter();
  const tree = await unpack(meter.pass(await session.openArchive()), { append: () => 0 }, signal);
  checkHash(meter.sha256(), sha256);
  return { ...tree.contents(), stored_bytes: meter.bytes, sha256 };
}
