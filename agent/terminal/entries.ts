import type { ApiEntry } from "../../core/api/schemas/entries.ts";

const KIND_LETTERS = { file: "-", dir: "d", symlink: "l" };

/** A folder ends in a slash, and a link shows its target. */
export function formatEntryPath({ kind, path, link_target }: ApiEntry): string {
  return kind === "dir" ? `${path}/` : kind === "symlink" ? `${path} -> ${link_target}` : path;
}

/** As `ls -l` shows it. */
export function formatMode({ kind, mode }: ApiEntry): string {
  if (mode === null) return `${KIND_LETTERS[kind]}?????????`;
  const triple = (shift: number, specialBit: number, special: string): string => {
    const bits = mode >> shift;
    const last = (mode & specialBit ? special : "-x")[bits & 1];
    return `${bits & 4 ? "r" : "-"}${bits & 2 ? "w" : "-"}${last}`;
  };
  return KIND_LETTERS[kind] + triple(6, 0o4000, "Ss") + triple(3, 0o2000, "Ss") + triple(0, 0o1000, "Tt");
}
