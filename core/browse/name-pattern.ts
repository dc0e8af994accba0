import { HoldfastError } from "../errors.ts";
import { type ByteString, baseName, toText } from "../names.ts";
import { compilePattern } from "../retention/pattern.ts";

/** Translating a glob takes time in proportion to the square of its length. */
const MAX_LENGTH = 500;

export type PathTest = (path: ByteString) => boolean;

/**
 * A pattern with a slash is tested against the whole path, any other against the name. Unless it is
 * a regex, letter case is ignored and it matches as a part of the text, or as a glob for all of it.
 */
export function compileNamePattern(pattern: string, isRegex: boolean): PathTest {
  if (pattern.length > MAX_LENGTH) throw new HoldfastError("invalid_request", "pattern: it is too long.");
  const subject = (path: ByteString): string => toText(pattern.includes("/") ? path : baseName(path));
  if (isRegex) {
    const matches = compilePattern(pattern);
    return (path) => matches(subject(path));
  }
  const part = fold(pattern).replace(/^\/+(?=.)/, "");
  const glob = /[*?[]/.test(part) ? compileGlob(part) : undefined;
  return (path) => {
    const text = fold(subject(path));
    return text.includes(part) || glob?.(text) === true;
  };
}

/** macOS spells accents as separate marks, and nobody types them that way. */
function fold(text: string): string {
  return text.toLowerCase().normalize("NFC");
}

const GLOB_TOKEN = /\*\*\/|\*+|\?|\[[!^]?[^\]]+\]|\\?./gsu;

function compileGlob(glob: string): (text: string) => boolean {
  try {
    return compilePattern(`(?s)^${glob.replace(GLOB_TOKEN, translate)}$`);
  } catch (cause) {
    throw new HoldfastError("invalid_request", "pattern: the glob is too long.", { cause });
  }
}

function translate(token: string): string {
  if (token === "**/") return "(?:.*/)?";
  if (token === "*") return "[^/]*";
  if (token.startsWith("*")) return ".*";
  if (token === "?") return "[^/]";
  const set = /^\[([!^]?)(.+)\]$/su.exec(token);
  if (!set) return literal(token.replace(/^\\(?=.)/s, ""));
  const members = [...(set[2] ?? "").matchAll(/(.)(?:-(.))?/gsu)].map(([, low = "", high = low]) => ({
    low,
    high,
  }));
  // Such as the date in "report [2024-01].pdf".
  if (members.some(({ low, high }) => codeOf(low) > codeOf(high))) return literal(token);
  return `[${set[1] ? "^" : ""}${members.map(({ low, high }) => `${literal(low)}-${literal(high)}`).join("")}]`;
}

function literal(text: string): string {
  return Array.from(text, (character) => `\\x{${codeOf(character).toString(16)}}`).join("");
}

function codeOf(character: string): number {
  return character.codePointAt(0) ?? 0;
}
