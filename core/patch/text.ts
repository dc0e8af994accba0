// What an index and a patch have in common: four lines of head, a body, and a hash for a name.
import { concatBytes, utf8 } from "../bytes.ts";
import type { Codec } from "../format/codec.ts";
import { isoTime } from "../time.ts";
import { formatBytes } from "../units.ts";
import { invalidIndex } from "./lines.ts";

/** Bytes that can be read again and again, so that nothing has to hold them. */
export type Text = () => AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface Digests extends Pick<Codec, "sha256" | "chunkId"> {
  /** A SHA-256 that takes parts. A browser has none, and holds a text while it hashes it. */
  startSha256?(): { update(data: Uint8Array): unknown; digest(encoding: "hex"): string };
}

export interface Head {
  /** The name of the index before it. */
  predecessor: string | null;
  /** In Unix seconds. */
  time: number;
}

export interface Measure {
  name: string;
  size: number;
  /** Of the body. */
  lines: number;
}

type Label = "INDEX" | "PATCH";

/** The chunk ids of a file of about 1.8 TB. */
const MAX_LINE_BYTES = 256 * 1024 * 1024;
const HEAD_LINES = 4;
const MAX_HEAD_BYTES = 128;
const PART_BYTES = 64 * 1024;
const NEWLINE = 10;

export function parseHead(predecessor: string, time: string): Head | undefined {
  const seconds = Date.parse(time) / 1000;
  const isValid = /^(?:[0-9a-f]{64})?$/.test(predecessor) && Number.isInteger(seconds);
  return isValid && isoTime(seconds) === time
    ? { predecessor: predecessor || null, time: seconds }
    : undefined;
}

export async function* writeText(
  label: Label,
  head: Head,
  body: AsyncIterable<string[]>,
): AsyncGenerator<Uint8Array> {
  let text = `${label}:${head.predecessor ?? ""}\n${isoTime(head.time)}\n\n\n`;
  for await (const lines of body) {
    for (const line of lines) {
      text += `${line}\n`;
      if (text.length < PART_BYTES) continue;
      yield utf8(text);
      text = "";
    }
  }
  if (text !== "") yield utf8(text);
}

export async function readHead(label: Label, text: Text): Promise<Head> {
  let start = "";
  for await (const part of text()) {
    start += String.fromCharCode(...part.subarray(0, MAX_HEAD_BYTES));
    if (start.length >= MAX_HEAD_BYTES) break;
  }
  const [, found, predecessor = "", time = ""] = /^(INDEX|PATCH):(.*)\n(.*)\n\n\n/.exec(start) ?? [];
  const head = found === label ? parseHead(predecessor, time) : undefined;
  if (head) return head;
  const hint = start.includes("\r\n") ? " Its line ends were changed to CRLF." : "";
  throw invalidIndex(
    `This is no ${label.toLowerCase()}: it must begin with "${label}:", a time, and two empty lines.${hint}`,
  );
}

export async function* readBody(text: Text, maxLineBytes = MAX_LINE_BYTES): AsyncGenerator<string[]> {
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  let toSkip = HEAD_LINES;
  for await (const whole of text()) {
    for (let start = 0; start < whole.length; start += PART_BYTES) {
      const part = whole.subarray(start, start + PART_BYTES);
      const end = part.lastIndexOf(NEWLINE);
      if (end >= 0) {
        const lines = decode(concatBytes([...held, part.subarray(0, end)])).split("\n");
        toSkip -= lines.splice(0, toSkip).length;
        yield lines;
        [held, heldBytes] = [[], 0];
      }
      held.push(part.subarray(end + 1));
      heldBytes += part.length - end - 1;
      if (heldBytes > maxLineBytes) throw invalidIndex(`A line is longer than ${formatBytes(maxLineBytes)}.`);
    }
  }
  if (heldBytes > 0) throw invalidIndex("The text is cut off: its last line does not end.");
}

export async function measure(text: Text, digests: Digests): Promise<Measure> {
  const hash = digests.startSha256?.();
  const parts: Uint8Array[] = [];
  let [size, lines] = [0, -HEAD_LINES];
  for await (const part of text()) {
    if (hash) hash.update(part);
    else parts.push(part);
    size += part.length;
    for (let at = part.indexOf(NEWLINE); at >= 0; at = part.indexOf(NEWLINE, at + 1)) lines++;
  }
  return { name: hash?.digest("hex") ?? (await digests.sha256(concatBytes(parts))), size, lines };
}

const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

function decode(bytes: Uint8Array): string {
  try {
    return strictDecoder.decode(bytes);
  } catch {
    throw invalidIndex("The text is not UTF-8.");
  }
}
