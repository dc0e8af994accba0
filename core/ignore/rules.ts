import { Mime } from "mime";
import otherTypes from "mime/types/other.js";
import standardTypes from "mime/types/standard.js";
import { isRecord } from "../json.ts";
import { type ByteString, baseName, toText } from "../names.ts";
import { compilePattern } from "../retention/pattern.ts";
import { parseRulesFile, type RulesFile, regexOf, tidyPath } from "./rules-file.ts";

/** Editors' swap, lock and backup files, and downloads that are not finished. */
const TEMPORARY = /\.(?:tmp|temp|swp|swo|part|crdownload)$|~$|^~\$|^\.#|^\.~lock\..*#$/i;
const THUMBNAILS = new Set([
  "thumbs.db",
  "ehthumbs.db",
  "ehthumbs_vista.db",
  ".thumbnail",
  ".thumbnails",
  "@eadir",
  ".@__thumb",
]);

type Test = (text: string) => boolean;

let mediaTypes: Mime | undefined;

/** A job's `ignores.json`, ready to judge entries. */
export class IgnoreRules {
  readonly settings: RulesFile;
  readonly #tests: Record<"path" | "metaKey" | "whiteType" | "blackType" | "whiteMime" | "blackMime", Test>;

  constructor(text: string) {
    const settings = parseRulesFile(text);
    const mimeOf = (value: string): string => value.trim().toLowerCase();
    const typeOf = (value: string): string => mimeOf(value).replace(/^\*?\./, "");
    this.settings = settings;
    this.#tests = {
      path: anyOf(settings.ignorePaths, tidyPath),
      metaKey: anyOf(settings.ignoreMetaKeys, String),
      whiteType: anyOf(settings.whiteTypes, typeOf, "(?i)"),
      blackType: anyOf(settings.blackTypes, typeOf, "(?i)"),
      whiteMime: anyOf(settings.whiteMimes, mimeOf, "(?i)"),
      blackMime: anyOf(settings.blackMimes, mimeOf, "(?i)"),
    };
  }

  /** The name of the first rule that leaves out this entry, whose folder is not left out. */
  ruleFor(path: ByteString, isFolder: boolean): keyof RulesFile | undefined {
    const { settings } = this;
    const tests = this.#tests;
    const [text, name] = [toText(path), toText(baseName(path)).toLowerCase()];
    if (tests.path(text) || tests.path(`/${text}`)) return "ignorePaths";
    if (settings.ignoreThumbnail && THUMBNAILS.has(name)) return "ignoreThumbnail";
    if (settings.ignoreExpi && !isFolder && TEMPORARY.test(name)) return "ignoreExpi";
    if (settings.ignoreHidden && name.startsWith(".")) return "ignoreHidden";
    if (isFolder) return undefined;

    // Both `gz` and `tar.gz` name the type of `a.tar.gz`. A leading dot begins no extension.
    const parts = name.replace(/^\./, "").split(".").slice(1);
    const types = parts.length === 0 ? [""] : parts.map((_, index) => parts.slice(index).join("."));
    const isMime = (test: Test, list: string[]): boolean =>
      list.length > 0 && mediaTypesOf(parts.at(-1)).some(test);
    if (types.some(tests.blackType)) return "blackTypes";
    if (isMime(tests.blackMime, settings.blackMimes)) return "blackMimes";
    if (types.some(tests.whiteType) || isMime(tests.whiteMime, settings.whiteMimes)) return undefined;
    if (settings.whiteTypes.length > 0) return "whiteTypes";
    return settings.whiteMimes.length > 0 ? "whiteMimes" : undefined;
  }

  isExpired(meta: unknown): boolean {
    return this.settings.ignoreExpi && isRecord(meta) && Number(meta.expi) > 0;
  }

  withoutIgnoredKeys(meta: unknown): unknown {
    return isRecord(meta)
      ? Object.fromEntries(Object.entries(meta).filter(([key]) => !this.#tests.metaKey(key)))
      : meta;
  }
}

function anyOf(values: string[], tidy: (value: string) => string, flags = ""): Test {
  const plain = new Set(values.filter((value) => regexOf(value) === undefined).map(tidy));
  const patterns = values
    .flatMap((value) => regexOf(value) ?? [])
    .map((regex) => compilePattern(flags + regex));
  return (text) => plain.has(text) || patterns.some((matches) => matches(text));
}

/** The type by the extension, and its family, as in `image/*`. */
function mediaTypesOf(extension: string | undefined): string[] {
  mediaTypes ??= new Mime(standardTypes, otherTypes);
  const type = (extension && mediaTypes.getType(`file.${extension}`)) || "application/octet-stream";
  return [type, type.replace(/\/.*/, "/*")];
}
