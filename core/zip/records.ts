// The records of PKWARE's APPNOTE 6.3, for entries that are stored without compression.
import { concatBytes } from "../bytes.ts";
import { HoldfastError } from "../errors.ts";
import { type ByteString, isUtf8, toBytes, toText } from "../names.ts";

export interface ZipEntry {
  /** Without a trailing slash. */
  path: ByteString;
  kind: "file" | "dir" | "symlink";
  /** Of the content, which for a link is its target. */
  size: number;
  /** Permission bits. */
  mode: number | undefined;
  /** In Unix seconds. */
  modifiedAt: number;
}

/** A field with all bits set means: see the zip64 record. */
const FULL_16 = 0xffff;
const FULL_32 = 0xffff_ffff;
const MADE_ON_UNIX = (3 << 8) | 45;
const FLAG_CRC_FOLLOWS = 1 << 3;
const FLAG_UTF8 = 1 << 11;
const DOS_FOLDER = 0x10;
const UNIX_TYPES = { file: 0o100000, dir: 0o040000, symlink: 0o120000 };
const DEFAULT_MODES = { file: 0o644, dir: 0o755, symlink: 0o777 };
const FIRST_DOS_SECOND = Date.UTC(1980, 0, 1) / 1000;
const LAST_DOS_SECOND = Date.UTC(2107, 11, 31) / 1000;

/** Above this, an entry is not held back until its CRC is known, and the CRC follows the content. */
const MAX_HELD_BYTES = 1024 * 1024;

export function crcFollows(entry: ZipEntry): boolean {
  return entry.size > MAX_HELD_BYTES;
}

export function localHeader(entry: ZipEntry, crc: number): Uint8Array {
  const name = nameOf(entry);
  const extra = extraFields(entry, isHuge(entry) ? [entry.size, entry.size] : []);
  const fixed = pack([4, 0x04034b50], ...sharedFields(entry, crc, isHuge(entry), name, extra));
  return concatBytes([fixed, name, extra]);
}

/** Empty unless the CRC follows the content. */
export function dataDescriptor(entry: ZipEntry, crc: number): Uint8Array {
  const size: Field = [isHuge(entry) ? 8 : 4, entry.size];
  return crcFollows(entry) ? pack([4, 0x08074b50], [4, crc], size, size) : new Uint8Array();
}

export function centralHeader(entry: ZipEntry, crc: number, offset: number): Uint8Array {
  const name = nameOf(entry);
  // All three or none: Info-ZIP misreads a lone offset behind an entry of exactly 4 GiB less one byte.
  const isWide = isHuge(entry) || offset >= FULL_32;
  const extra = extraFields(entry, isWide ? [entry.size, entry.size, offset] : []);
  const mode = UNIX_TYPES[entry.kind] | (entry.mode ?? DEFAULT_MODES[entry.kind]);
  const fixed = pack(
    [4, 0x02014b50],
    [2, MADE_ON_UNIX],
    ...sharedFields(entry, crc, isWide, name, extra),
    // No comment, the first disk, no internal attributes.
    [2, 0],
    [2, 0],
    [2, 0],
    [4, mode * 0x10000 + (entry.kind === "dir" ? DOS_FOLDER : 0)],
    [4, isWide ? FULL_32 : offset],
  );
  return concatBytes([fixed, name, extra]);
}

/** For a central directory of `count` entries and `size` bytes at `offset`. */
export function endRecords(count: number, offset: number, size: number): Uint8Array {
  const shortCount: Field = [2, Math.min(count, FULL_16)];
  const place: Field[] = [size, offset].map((value) => [4, Math.min(value, FULL_32)]);
  const end = pack([4, 0x06054b50], [4, 0], shortCount, shortCount, ...place, [2, 0]);
  if (count < FULL_16 && offset + size < FULL_32) return end;
  const wide: Field[] = [count, count, size, offset].map((value) => [8, value]);
  return concatBytes([
    pack([4, 0x06064b50], [8, 44], [2, MADE_ON_UNIX], [2, 45], [8, 0], ...wide),
    pack([4, 0x07064b50], [4, 0], [8, offset + size], [4, 1]),
    end,
  ]);
}

function isHuge(entry: ZipEntry): boolean {
  return entry.size >= FULL_32;
}

function nameOf({ path, kind }: ZipEntry): Uint8Array {
  if (path.length >= FULL_16) {
    const start = JSON.stringify(toText(path).slice(0, 100));
    throw new HoldfastError("entry_refused", `The path that starts with ${start} is too long for a zip.`);
  }
  return toBytes(kind === "dir" ? (`${path}/` as ByteString) : path);
}

function sharedFields(
  entry: ZipEntry,
  crc: number,
  isWide: boolean,
  name: Uint8Array,
  extra: Uint8Array,
): Field[] {
  const size: Field = [4, isWide ? FULL_32 : entry.size];
  return [
    [2, isWide ? 45 : 20],
    [2, (crcFollows(entry) ? FLAG_CRC_FOLLOWS : 0) | (isUtf8(entry.path) ? FLAG_UTF8 : 0)],
    // Stored.
    [2, 0],
    [4, dosTime(entry.modifiedAt)],
    [4, crc],
    size,
    size,
    [2, name.length],
    [2, extra.length],
  ];
}

/** The zip64 values, and the time to the second where 32 bits hold it. */
function extraFields({ modifiedAt }: ZipEntry, wide: number[]): Uint8Array {
  const fields: Field[] = [];
  if (wide.length > 0) fields.push([2, 1], [2, wide.length * 8], ...wide.map((value): Field => [8, value]));
  if (modifiedAt >= -(2 ** 31) && modifiedAt <= FULL_32) {
    fields.push([2, 0x5455], [2, 5], [1, 1], [4, modifiedAt >>> 0]);
  }
  return pack(...fields);
}

function dosTime(seconds: number): number {
  const time = new Date(Math.min(Math.max(seconds, FIRST_DOS_SECOND), LAST_DOS_SECOND) * 1000);
  const day = ((time.getUTCFullYear() - 1980) << 9) | ((time.getUTCMonth() + 1) << 5) | time.getUTCDate();
  return (
    day * 0x10000 + ((time.getUTCHours() << 11) | (time.getUTCMinutes() << 5) | (time.getUTCSeconds() >> 1))
  );
}

type Field = [bytes: number, value: number];

/** Little-endian. */
function pack(...fields: Field[]): Uint8Array {
  const packed = new Uint8Array(fields.reduce((total, [bytes]) => total + bytes, 0));
  let offset = 0;
  for (const [bytes, value] of fields) {
    for (let index = 0, left = value; index < bytes; index++, left = Math.floor(left / 256)) {
      packed[offset++] = left % 256;
    }
  }
  return packed;
}
