import { toHex } from "../bytes.ts";
import { randomBytes } from "../ids.ts";
import { storeFailure } from "./store.ts";

const STUMP = /^\.holdfast-[0-9a-f]{24}\.tmp$/;
/** A NUL, or half of a surrogate pair, which no encoding can carry. */
const UNWRITABLE = /[\0\p{Cs}]/u;

/** The names in a key. Refuses every key that could lead out of its folder. */
export function keyNames(key: string): string[] {
  const names = key.split("/");
  if (UNWRITABLE.test(key) || names.some((name) => name === "" || name === "." || name === ".."))
    throw storeFailure("config", `${quoted(key)} is not a valid path on a target.`);
  return names;
}

/** As `keyNames`, where `""` is the top and a closing slash is allowed. */
export function folderNames(folder: string): string[] {
  return folder === "" ? [] : keyNames(folder.replace(/(?<=.)\/$/s, ""));
}

export function plainName(name: string): string {
  if (keyNames(name).length > 1) throw storeFailure("config", `${quoted(name)} is a path, not a name.`);
  return name;
}

/** `""`, or the folder with a closing slash. */
export function folderPrefix(folder: string): string {
  return folderNames(folder)
    .map((name) => `${name}/`)
    .join("");
}

/** Leaves only the characters that RFC 3986 calls unreserved. */
export function percentEncode(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

/** Text that is not validly encoded stays as it is. */
export function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** What an object is called until all of it has arrived. */
export function newStumpName(): string {
  return `.holdfast-${toHex(randomBytes(12))}.tmp`;
}

export function isStump(name: string): boolean {
  return STUMP.test(name);
}

/** A name as it may appear in a message. */
export function quoted(name: string): string {
  return JSON.stringify(name);
}
