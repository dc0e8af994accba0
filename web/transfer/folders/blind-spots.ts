import type { Source } from "../../../core/backup/source.ts";

/** How a folder was chosen: by the picker's handle, by the file input, or by a drop. */
export type Way = "handle" | "input" | "drop";

const ALWAYS = "A browser sees no symbolic links, owners, permissions or names that are not valid Unicode.";

const DEVICES = ["con", "prn", "aux", "nul", "clock$", "com[1-9]", "lpt[1-9]"];
const SYSTEM_FILES = ["desktop.ini", "thumbs.db", "conin$", "conout$"];
const SHORTCUTS = ["lnk", "url", "scf", "{*}"];
const WINDOWS_TYPES = ["ini", "cfg", "dll", "grp", "local", "manifest"];
/** Controls and invisible marks. */
const HIDDEN_CODES = [
  [0x01, 0x1f],
  [0x7f, 0x7f],
  [0xad, 0xad],
  [0x200b, 0x200f],
  [0x202a, 0x202e],
  [0x2060, 0x2069],
  [0xfeff, 0xfeff],
] as const;

/** What Chromium leaves out of a directory handle's listing, as gitignore patterns. */
function hiddenByHandles(isWindows: boolean): string[] {
  const names = [
    ...SYSTEM_FILES,
    ...DEVICES.flatMap((device) => [device, `${device}.*`]),
    ...[...SHORTCUTS, ...(isWindows ? WINDOWS_TYPES : [])].map((type) => `*.${type}`),
  ];
  const characters = HIDDEN_CODES.flatMap(([first, last]) =>
    Array.from({ length: last - first + 1 }, (_, index) => String.fromCharCode(first + index)),
  );
  return [
    ...names.map((name) => name.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`)),
    ...["~*", "*~", ".~*", "..*", "*.", "[ ]*", ".[ ]*", "*[ ]", '*[":<>|?*]*', "*\\\\*"],
    ...characters.map((character) => `*${character}*`),
  ];
}

export function blindSpotOf(way: Way, userAgent: string): NonNullable<Source["blindSpot"]> {
  if (way === "drop") return { caveat: ALWAYS, patterns: [] };
  if (way === "input")
    return {
      caveat: `${ALWAYS} Its file input also leaves out empty folders, and may leave out a folder that a link in the tree points to.`,
      patterns: [],
      hidesFolders: true,
    };
  const isWindows = userAgent.includes("Windows");
  const types = isWindows ? "*.lnk, *.url, *.ini, *.cfg, *.dll" : "*.lnk, *.url";
  return {
    caveat: `${ALWAYS} Its folder picker also hides some names without telling: ${types}, desktop.ini, those that start or end with ~ or a space, and those that Windows forbids, such as any with : or ?.`,
    patterns: hiddenByHandles(isWindows),
  };
}
