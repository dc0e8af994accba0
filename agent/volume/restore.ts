import { mkdirSync } from "node:fs";
import { throwIfCancelled } from "../../core/concurrency.ts";
import type { ByteString } from "../../core/names.ts";
import { quoted } from "../../core/stores/keys.ts";
import { resolveRoot } from "../disk/paths.ts";
import { diskFailure } from "./failure.ts";
import {
  archiveNotFound,
  checkHash,
  type Session,
  type VolumeArchive,
  type VolumeJob,
  withSession,
} from "./job.ts";
import { Meter } from "./meter.ts";
import { Mirror } from "./mirror.ts";
import { ScratchFile } from "./scratch-file.ts";
import { MAX_PATH_BYTES, refusal, type StagedTree } from "./staged-tree.ts";
import { unpack } from "./unpack.ts";

/** Makes the volume an exact mirror of the archive. It is untouched until that was checked and unpacked. */
export function restoreVolume(job: VolumeJob): Promise<VolumeArchive> {
  return withSession(job, async (session) => {
    if ((await session.sizeOf(job.key)) === undefined) throw archiveNotFound();
    const sha256 = await session.readMeta();
    const archive = new ScratchFile();
    let staging: ScratchFile | undefined;
    try {
      const found = await session.attempt(() => download(session, archive));
      await session.finishStep("DOWNLOAD");

      checkHash(found, sha256);
      await session.finishStep("VERIFY");

      staging = new ScratchFile();
      const tree = await unpack(archive.read(0, archive.length), staging, job.signal);
      staging.finish();
      archive.close();
      await session.finishStep("EXTRACT");

      throwIfCancelled(job.signal);
      await new Mirror(openVolume(job.folder, tree), staging, job.signal).run(tree.root);
      await session.finishStep("SYNC");
      return { ...tree.contents(), stored_bytes: archive.length, sha256 };
    } finally {
      archive.close();
      staging?.close();
    }
  });
}

/** Gives the hash of what arrived. */
async function download(session: Session, file: ScratchFile): Promise<string> {
  const meter = new Meter();
  file.clear();
  for await (const part of meter.pass(await session.openArchive())) file.append(part);
  file.finish();
  return meter.sha256();
}

function openVolume(folder: string, { longestPath }: StagedTree): ByteString {
  try {
    mkdirSync(folder, { recursive: true });
    const root = resolveRoot(folder);
    if (root.length + 1 + longestPath.length > MAX_PATH_BYTES)
      throw refusal(longestPath, "is too long a path for this volume");
    return root;
  } catch (error) {
    throw diskFailure(`open the volume ${quoted(folder)}`, error);
  }
}
