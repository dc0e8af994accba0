import ignore, { type Ignore } from "ignore";
import { IGNORE_FILE_NAME } from "../backup/source.ts";
import { HoldfastError } from "../errors.ts";
import { type ByteString, isAscii, toText } from "../names.ts";
import { normalizeTextFile } from "../text.ts";

export const MAX_IGNORE_FILE_BYTES = 256 * 1024;
/** A much longer one is more than a regular expression can hold. */
const MAX_PATTERN_BYTES = 4096;
/** Matching a deep path backtracks once more for each. */
const MAX_GLOBSTARS = 4;

export function parseIgnoreFile(bytes: Uint8Array): ByteString[] {
  const lines = normalizeTextFile(bytes).split(/\r\n|\r|\n/) as ByteString[];
  return lines.filter((line) => !/^(?:#| *$)/.test(line));
}

/** A pattern for exactly this path below the folder that it is given for. */
export function literalPattern<Text extends string>(path: Text): Text {
  return `/${path.replace(/[\\*?[\] ]/g, "\\$&")}` as Text;
}

/** Patterns with gitignore's meaning, as they apply within one folder. Like git, it matches bytes. */
export class PathPatterns {
  /** From the ignore files of this folder and those above it, all made relative to the root. */
  readonly #fromFiles: Ignore | undefined;
  readonly #overrides: Ignore | undefined;
  #combined: Ignore | undefined;

  private constructor(fromFiles: Ignore | undefined, overrides: Ignore | undefined) {
    this.#fromFiles = fromFiles;
    this.#overrides = overrides;
  }

  /** As on git's command line, these outrank any ignore file. */
  static of(patterns: readonly ByteString[]): PathPatterns {
    for (const pattern of patterns) checkPattern(pattern, "");
    return new PathPatterns(undefined, patterns.length > 0 ? compile(patterns.map(shield)) : undefined);
  }

  /** The patterns within a folder, given those of its own ignore file. */
  enter(folder: ByteString, own: readonly ByteString[] = []): PathPatterns {
    for (const pattern of own) checkPattern(pattern, ` in ${toText(folder) || "."}/${IGNORE_FILE_NAME}`);
    const added = own.map((pattern) => shield(anchor(pattern, folder)));
    const fromFiles = added.length > 0 ? compile([this.#fromFiles, ...added]) : this.#fromFiles;
    return new PathPatterns(fromFiles, this.#overrides);
  }

  get isEmpty(): boolean {
    return !this.#fromFiles && !this.#overrides;
  }

  /** Also true below a folder that matches. */
  matches(path: ByteString, isFolder: boolean): boolean {
    if (this.isEmpty) return false;
    // One for each folder, because the library remembers every path that it has seen.
    this.#combined ??= compile([this.#fromFiles, this.#overrides]);
    return this.#combined.ignores(isFolder ? `${shield(path)}/` : shield(path));
  }
}

function checkPattern(pattern: ByteString, where: string): void {
  const globstars = pattern.split("/").filter((name) => /^\*\*+$/.test(name)).length;
  if (pattern.length <= MAX_PATTERN_BYTES && globstars <= MAX_GLOBSTARS) return;
  throw new HoldfastError(
    "invalid_request",
    `The pattern that begins ${JSON.stringify(toText(pattern).slice(0, 40))}${where} is too complex. ` +
      `A pattern has at most ${MAX_PATTERN_BYTES} bytes, and ** at most ${MAX_GLOBSTARS} times.`,
  );
}

function compile(rules: (string | Ignore | undefined)[]): Ignore {
  return ignore({ ignorecase: false, allowRelativePaths: true }).add(
    rules.filter((rule) => rule !== undefined),
  );
}

/** Rewrites a pattern of a folder's ignore file so that it means the same from the root. */
function anchor(pattern: string, folder: string): string {
  if (folder === "") return pattern;
  const negation = pattern.startsWith("!") ? "!" : "";
  const body = pattern.slice(negation.length);
  // These match nothing in git, but would match the folder itself once joined to it.
  if (/^\/* *$/.test(body)) return "#";
  const isAnchored = /\/(?! *$)/.test(body);
  const prefix = folder.replace(/[\\*?[\]]/g, "\\$&");
  return `${negation}/${prefix}/${isAnchored ? body.replace(/^\//, "") : `**/${body}`}`;
}

/** Moves bytes that a JavaScript regex takes for spaces or line ends to private-use characters. */
function shield(text: string): string {
  if (isAscii(text) && !/[\t-\r]/.test(text)) return text;
  return text.replace(/[\t-\r\x80-\xff]/g, (byte) => String.fromCharCode(0xe000 + byte.charCodeAt(0)));
}
