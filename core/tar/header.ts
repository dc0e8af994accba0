import type { FileTime } from "../format/entry.ts";
import { type ByteString, fromText, isAscii, toText } from "../names.ts";
import { BLOCK_BYTES, checksumOf, FIELD, type Field, paddingAfter, type TarEntry } from "./entry.ts";

const TYPES = { file: "0", hardlink: "1", symlink: "2", dir: "5" };
const DEFAULT_MODES = { file: 0o644, hardlink: 0o644, symlink: 0o777, dir: 0o755 };
const NUMBERS = ["mode", "uid", "gid", "size", "mtime"] as const;

type Header = Record<(typeof NUMBERS)[number], number> & { name: string; type: string; target: string };

/** The zeros that end an archive. */
export const END_MARK_BYTES = 2 * BLOCK_BYTES;

/**
 * A ustar header, led by pax records for whatever it cannot hold. A file's content follows it, and
 * then `paddingAfter(size)` zeros.
 */
export function encodeHeader(entry: TarEntry): Uint8Array {
  const { mtime = { seconds: 0, nanos: 0 } } = entry;
  const header: Header = {
    name: entry.kind === "dir" ? `${entry.path}/` : entry.path,
    type: TYPES[entry.kind],
    target: "target" in entry ? entry.target : "",
    mode: (entry.mode ?? DEFAULT_MODES[entry.kind]) & 0o7777,
    uid: entry.owner?.uid ?? 0,
    gid: entry.owner?.gid ?? 0,
    size: entry.kind === "file" ? entry.size : 0,
    mtime: mtime.seconds,
  };
  let records = nameRecords(header);
  for (const key of ["uid", "gid", "size"] as const)
    if (!fits(header[key], FIELD[key])) records += record(key, String(header[key]));
  if (mtime.nanos > 0 || !fits(mtime.seconds, FIELD.mtime)) records += record("mtime", formatTime(mtime));

  const start = records === "" ? 0 : BLOCK_BYTES + records.length + paddingAfter(records.length);
  const bytes = new Uint8Array(start + BLOCK_BYTES);
  if (records !== "") {
    const size = records.length;
    writeHeader(bytes, { ...header, name: "PaxHeader", type: "x", target: "", mode: 0o644, size });
    writeText(bytes, [BLOCK_BYTES, size], records);
  }
  writeHeader(bytes.subarray(start), header);
  return bytes;
}

/**
 * Readers take a pax name for text, which some normalize. Any other name stays in the plain field if
 * it fits, because GNU tar warns of the record that marks names as binary.
 */
function nameRecords({ name, target }: Header): string {
  let records = "";
  let isBinary = false;
  for (const [key, value] of [
    ["path", name],
    ["linkpath", target],
  ] as const) {
    const isShort = value.length <= FIELD.name[1];
    if (isShort && isAscii(value)) continue;
    const isText = fromText(toText(value as ByteString).normalize()) === value;
    if (isShort && !isText) continue;
    isBinary ||= !isText;
    records += record(key, value);
  }
  return isBinary ? record("hdrcharset", "BINARY") + records : records;
}

/** It begins with its length, which counts its own digits. */
function record(key: string, value: string): string {
  const rest = ` ${key}=${value}\n`;
  const digits = String(rest.length + String(rest.length).length).length;
  return `${rest.length + digits}${rest}`;
}

function formatTime({ seconds, nanos }: FileTime): string {
  if (nanos === 0) return String(seconds);
  const [whole, fraction] = seconds < 0 ? [`-${-seconds - 1}`, 1e9 - nanos] : [seconds, nanos];
  return `${whole}.${String(fraction).padStart(9, "0")}`;
}

function fits(value: number, [, length]: Field): boolean {
  return value >= 0 && value < 8 ** (length - 1);
}

function writeHeader(block: Uint8Array, header: Header): void {
  writeText(block, FIELD.name, header.name);
  for (const key of NUMBERS) {
    const value = fits(header[key], FIELD[key]) ? header[key] : 0;
    writeText(block, FIELD[key], value.toString(8).padStart(FIELD[key][1] - 1, "0"));
  }
  writeText(block, FIELD.type, header.type);
  writeText(block, FIELD.target, header.target);
  writeText(block, FIELD.magic, "ustar\u000000");
  writeText(block, FIELD.checksum, `${checksumOf(block).toString(8).padStart(6, "0")}\0 `);
}

function writeText(block: Uint8Array, [offset, length]: Field, text: string): void {
  const count = Math.min(length, text.length);
  for (let index = 0; index < count; index++) block[offset + index] = text.charCodeAt(index);
}
