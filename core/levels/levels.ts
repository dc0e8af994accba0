import type { Entry, Extra, Metadata } from "../format/entry.ts";
import type { ByteString } from "../names.ts";

/**
 * How much of an entry a restore or an import keeps. 1: content alone. 2: also metadata and links.
 * 3: also modes. 4: everything, at the original path.
 */
export type ObjectLevel = 1 | 2 | 3 | 4;

/** Absolute paths: of the folder that was backed up, and of the one that takes its place. */
export interface Relocation {
  from: ByteString;
  to: ByteString;
}

type Described = Metadata & { kind: string; extra?: Extra; target?: ByteString; linkGroup?: ByteString };

/** The entry as that level keeps it, ids aside. Nothing for a link that is dropped. */
export function atLevel<Kind extends Described>(
  entry: Kind,
  level: ObjectLevel,
  relocation?: Relocation,
): Kind | undefined {
  if (level === 4) return entry;
  const { mode, owner, mtime, ...rest } = entry;
  const kept = { ...rest, ...(level >= 2 && { owner, mtime }), ...(level >= 3 && { mode }) } as Kind;
  if (entry.target !== undefined)
    return level === 1 ? undefined : { ...kept, target: repoint(entry.target, relocation) };
  if (level > 1) return kept;
  const { meta: _meta, ...extra } = entry.extra ?? {};
  return { ...kept, linkGroup: undefined, extra: Object.keys(extra).length > 0 ? extra : undefined };
}

/** For `planRestore`. On a disk there are no ids, and content is never altered. */
export function adaptTo(level: ObjectLevel, relocation?: Relocation): (entry: Entry) => Entry | undefined {
  return (entry) => atLevel(entry, level, relocation);
}

/** Only an absolute target inside the original root moves. One that climbs by `..` may lie anywhere. */
function repoint(target: ByteString, relocation: Relocation | undefined): ByteString {
  if (!relocation?.from.startsWith("/") || target.split("/").includes("..")) return target;
  const [from, to] = [relocation.from, relocation.to].map((path) => path.replace(/\/+$/, "")) as [
    string,
    string,
  ];
  const isInside = target === from || target.startsWith(`${from}/`);
  return isInside ? ((to + target.slice(from.length) || "/") as ByteString) : target;
}
