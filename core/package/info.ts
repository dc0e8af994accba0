import { z } from "zod";
import { count, sha256Hex } from "../api/schemas/common.ts";
import { isoTime } from "../time.ts";

export const INFO_PATH = "pkg/pkg_info.json";
export const PACKAGE_VERSION = 1;

export const packageInfo = z.object({
  /** The names of the files beside it. A full package has no patch. */
  index: sha256Hex,
  patch: sha256Hex.nullable(),
  /** When it was made, in ISO 8601. */
  create: z.string(),
  /** The job's name, and the hub's address. */
  domain: z.string(),
  server: z.string(),
  port: count,
  /** The lines in the bodies of the index and the patch, and the files in meta/ and data/. */
  indexCount: count,
  patchCount: count,
  metaCount: count,
  dataCount: count,
  version: count,
  jobId: z.string(),
  runId: z.string(),
  /** The folder that was backed up, where that is known. */
  sourcePath: z.string().nullable(),
});
export type PackageInfo = z.infer<typeof packageInfo>;

/** By the time of its snapshot in UTC, so that a patch can tell which package it builds on. */
export function packageFileName(time: number): string {
  return `pkg_${isoTime(time).replace(/[-:Z]/g, "").replace("T", "_")}.zip`;
}
