import { HoldfastError } from "../../core/errors.ts";
import { archiveNotFound, checkHash, type VolumeJob, withSession } from "./job.ts";
import { Meter } from "./meter.ts";

const DAMAGE = ["ARCHIVE_NOT_FOUND", "META_NOT_FOUND", "CHECKSUM_MISMATCH"];

export interface VolumeCheck extends Omit<VolumeJob, "folder"> {
  /** As the hub recorded them. */
  sha256: string;
  size: number;
  readData: boolean;
}

/** Says what is wrong with an archive. A bucket that cannot be reached is an error. */
export function verifyVolume(check: VolumeCheck): Promise<string | undefined> {
  return withSession({ ...check, folder: "" }, async (session) => {
    const size = await session.sizeOf(check.key);
    if (size === undefined) throw archiveNotFound();
    if (size !== check.size) return `The archive has ${size} bytes, but was stored with ${check.size}.`;
    if ((await session.readMeta()) !== check.sha256) return "The .meta does not hold the archive's hash.";
    if (!check.readData) return undefined;
    const found = await session.attempt(async () => {
      const meter = new Meter();
      for await (const _ of meter.pass(await session.openArchive()));
      return meter.sha256();
    });
    checkHash(found, check.sha256);
    return undefined;
  }).catch((error: unknown) => {
    if (error instanceof HoldfastError && DAMAGE.includes(`${error.details?.code}`)) return error.message;
    throw error;
  });
}
