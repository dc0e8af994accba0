import type { ArtifactFormat } from "../api/schemas/snapshots.ts";
import type { FolderManifest } from "../folder/layout.ts";
import type { TargetStore } from "../stores/store.ts";
import type { PackState } from "./check-pack.ts";

export interface CopyName {
  job_id: string;
  run_id: string;
  format: ArtifactFormat;
}

interface Sidecar {
  job_name: string;
  locked: boolean;
}

/** What a folder that is named like a run turned out to be. */
export type FolderFinding =
  | { state: "complete"; manifest: FolderManifest; stored_bytes: number; locked: boolean }
  | { state: "absent" | "incomplete" | "foreign" };

/**
 * A job's folder on a target, wherever its owner is. Arguments and results are plain data, so the
 * hub can have a node carry out any of these.
 */
export interface TargetHandle extends Omit<TargetStore, "removeFolder" | "passesHashOn"> {
  /** Writes, reads back and deletes a small object, and leaves nothing behind. */
  probe(): Promise<void>;
  /**
   * Changes nothing. Whether anything of the copy is there. Fails as `config` when the folder is not
   * this run's backup or the target is not mounted, and unless `force`, when the sidecar is locked
   * or unreadable.
   */
  checkRemoval(copy: CopyName, force: boolean): Promise<boolean>;
  /** Checks again, then removes the copy and last its sidecar. False: call again. Never removes packs. */
  removeCopy(copy: CopyName, force: boolean): Promise<boolean>;
  /** By its length, and with `read` or at any doubt by its hash. */
  checkPack(hash: string, size: number, read: boolean): Promise<PackState>;
  writeSidecar(runId: string, sidecar: Sidecar): Promise<void>;
  /** An unreadable sidecar counts as locked. */
  inspectFolder(jobId: string, runId: string): Promise<FolderFinding>;
}
