import type { Job } from "../../../core/api/schemas/jobs.ts";
import type { ArtifactFormat, CopyStatus, Snapshot } from "../../../core/api/schemas/snapshots.ts";
import type { TargetDescription } from "../../../core/api/schemas/targets.ts";
import { formatCount } from "../../../core/units.ts";
import type { Status } from "../../ui/badge.tsx";
import { formatClockTime } from "../../ui/format.ts";
import { visibleText } from "../../ui/text.tsx";

export const COPY_STATUS: Record<CopyStatus, Status> = {
  present: { label: "Present", tone: "good" },
  deleting: { label: "Deleting", tone: "warn" },
  deleted: { label: "Deleted", tone: "neutral" },
  missing: { label: "Missing", tone: "neutral" },
  error: { label: "Error", tone: "bad" },
};

export const FORMATS: Record<ArtifactFormat, string> = {
  chunked_v1: "Deduplicated",
  archive_v1: "Archive",
  raw_tree_v1: "Plain files",
  volume_v1: "Volume archive",
};

export const TARGET_TYPES: Record<TargetDescription["type"], string> = {
  hosted: "Hosted storage",
  local_dir: "Folder",
  webdav: "WebDAV server",
  s3: "S3 bucket",
};

export function describeTarget({ type, name }: Pick<TargetDescription, "type" | "name">): string {
  return type === "hosted" ? TARGET_TYPES.hosted : `${TARGET_TYPES[type]} ${name}`;
}

/** Tells a snapshot from its neighbours, in a label or an option. */
export function describeSnapshot({ name, ended_at }: { name?: string | null; ended_at: number }): string {
  return name ? `${visibleText(name)}, ${formatClockTime(ended_at)}` : formatClockTime(ended_at);
}

/** It has no listing, so it cannot be browsed, compared or restored in part. */
export function isVolume({ artifact_format }: Snapshot): boolean {
  return artifact_format === "volume_v1";
}

export function isGone({ status }: { status: CopyStatus }): boolean {
  return status === "deleted" || status === "missing";
}

export function isDeletable({ status }: Snapshot): boolean {
  return status === "present";
}

/** Partial or suspect, and nobody has said that it is fine. */
export function isInDoubt(snapshot: Snapshot): boolean {
  return snapshot.quality !== "good" && snapshot.accepted_at === null && !isGone(snapshot);
}

export function undoSentence({ effective_undo_hours: hours }: Job): string {
  return hours > 0
    ? `You can undo this for ${formatCount(hours, "hour")}.`
    : "This job has no undo window, so this cannot be undone.";
}
