import type { ApiEntry } from "../../core/api/schemas/entries.ts";
import { formatMode } from "../../core/units.ts";

const KIND_LETTERS = { file: "-", dir: "d", symlink: "l" };

/** A folder ends in a slash, and a link shows its target. */
export function formatEntryPath({ kind, path, link_target }: ApiEntry): string {
  return kind === "dir" ? `${path}/` : kind === "symlink" ? `${path} -> ${link_target}` : path;
}

/** As `ls -l` shows it. */
export function formatEntryMode({ kind, mode }: ApiEntry): string {
  return KIND_LETTERS[kind] + (mode === null ? "?????????" : formatMode(mode));
}
