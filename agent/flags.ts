import { InvalidArgumentError, Option } from "commander";
import { LABEL_PATTERN, LATEST, MAX_LABEL_LENGTH, MIN_BANDWIDTH_LIMIT } from "../core/api/constants.ts";
import { parseSize } from "../core/limits.ts";
import { type ByteString, fromBase64Url, fromText, normalizePath } from "../core/names.ts";
import { parseDuration } from "../core/schedule/duration.ts";

type Parser<Value> = (text: string) => Value;

export function jobOption(description = "the job's name"): Option {
  return new Option("--job <name>", description).argParser(name).makeOptionMandatory();
}

export function encryptOption(): Option {
  return new Option("--encrypt", "create the job with end-to-end encryption, and refuse one that has none");
}

export function snapshotOption(): Option {
  return new Option("--snapshot <run-id>", "the snapshot").argParser(nonEmpty).default(LATEST, "the newest");
}

export function limitOption(): Option {
  return new Option("--limit <n>", "show at most this many").argParser(integer(1));
}

/** Text to put below a command's help. */
export function examples(...commands: string[]): string {
  return `\nExamples:\n${commands.map((command) => `  ${command}`).join("\n")}`;
}

/** An unset shell variable must not come to mean "here" or "the newest". */
export function nonEmpty(text: string): string {
  if (text === "") throw new InvalidArgumentError("It must not be empty.");
  return text;
}

export function name(text: string): string {
  const label = text.trim();
  if (label !== "" && label.length <= MAX_LABEL_LENGTH && LABEL_PATTERN.test(label)) return label;
  throw new InvalidArgumentError(
    `A name has 1 to ${MAX_LABEL_LENGTH} characters, and no control characters.`,
  );
}

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): Parser<number> {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
    if (value >= min && value <= max) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`Expected a whole number ${range}.`);
  };
}

export function decimal(text: string): number {
  if (/^\d+(?:\.\d+)?$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Expected a number such as 24 or 0.5.");
}

/** In seconds, and short enough for a timer. */
export function duration(min: number): Parser<number> {
  return (text) => {
    const seconds = parseDuration(/^\d+$/.test(text) ? `${text}s` : text);
    if (seconds !== null && seconds >= min && seconds * 1000 < 2 ** 31) return seconds;
    throw new InvalidArgumentError(`Expected a duration such as 30s, 10m or 2h, from ${min}s to 24d.`);
  };
}

/** Bytes a second, from a text such as `500k`, `1.5MB/s` or `2MiB`. */
export function rate(text: string): number {
  const bytes = parseSize(text.replace(/\/s$/, "")) ?? 0;
  if (bytes >= MIN_BANDWIDTH_LIMIT) return bytes;
  throw new InvalidArgumentError("Expected bytes a second such as 500k, 10M or 2MiB, and at least 10k.");
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** Unix seconds. A date alone means `timeOfDay`; without an offset, the time is local. */
export function time(timeOfDay = "00:00:00"): Parser<number> {
  return (text) => {
    if (/^\d{9,11}$/.test(text)) return Number(text);
    const [, day, clock = timeOfDay, zone = ""] = ISO_TIME.exec(text) ?? [];
    const offset = zone
      .toUpperCase()
      .replace(/^([+-]\d\d):?(\d\d)?$/, (_, hours, minutes = "00") => `${hours}:${minutes}`);
    const milliseconds = Date.parse(`${day}T${clock}${offset}`);
    // Date.parse takes February 30 for a day in March.
    if (milliseconds >= 0 && new Date(`${day}T00:00Z`).toISOString().startsWith(`${day}T`))
      return Math.floor(milliseconds / 1000);
    throw new InvalidArgumentError("Expected a time since 1970, such as 2025-03-01 or 2025-03-01T14:30:00Z.");
  };
}

export function oneOf<Value extends string>(values: readonly Value[]): Parser<Value> {
  return (text) => {
    const value = values.find((known) => known === text);
    if (value === undefined) throw new InvalidArgumentError(`Choose from ${values.join(", ")}.`);
    return value;
  };
}

/** For a flag that may be given several times. */
export function each<Value>(parse: Parser<Value>): (text: string, earlier?: Value[]) => Value[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

export function rawOption(): Option {
  return new Option("--raw", "the path is a raw_path from --json, which reaches names that are not UTF-8");
}

/** A path inside a snapshot. */
export function snapshotPath(text: string, { raw }: { raw?: boolean }): ByteString {
  return normalizePath(raw ? fromBase64Url(text) : fromText(text));
}
