// Reads a zip's central directory, which alone knows the sizes of entries that were written as a stream.
import { HoldfastError } from "../errors.ts";
import { type ByteString, fromBytes, toText } from "../names.ts";
import type { RandomAccess } from "./input.ts";
import type { ZipEntry } from "./records.ts";

/** What it takes to read an entry. */
export interface ZipPlace {
  size: number;
  /** Of its local header. */
  offset: number;
  storedSize: number;
  method: number;
}

/** Its path is unchecked: it may be absolute, or hold `..`. */
export interface ZipMember extends ZipEntry, ZipPlace {
  crc: number;
}

const END_BYTES = 22;
const LOCATOR_BYTES = 20;
const HEADER_BYTES = 46;
const FULL_32 = 0xffff_ffff;
/** Larger than any one header. */
const WINDOW_BYTES = 512 * 1024;
const UNIX_HOSTS = [3, 19];

export function invalidArchive(archive: string, cause: string): HoldfastError {
  return new HoldfastError("invalid_archive", `${archive} is refused: ${cause}.`);
}

export function quoteName(path: string): string {
  return JSON.stringify(toText(path.slice(0, 300) as ByteString));
}

/** Refuses an entry's path that would lead out of the folder that it is unpacked in. */
export function checkContained(archive: string, path: string): void {
  if (/^\/|^[A-Za-z]:\/|(?:^|\/)\.\.(?:\/|$)|\0/.test(path))
    throw invalidArchive(archive, `the path ${quoteName(path)} leads outside it`);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export async function* listZip(input: RandomAccess): AsyncGenerator<ZipMember[]> {
  const { start, end, hasWrapped } = await findDirectory(input);
  let lastOffset = 0;
  for (let position = start; position < end; ) {
    const window = await input.read(position, Math.min(WINDOW_BYTES, end - position));
    const view = viewOf(window);
    const members: ZipMember[] = [];
    let at = 0;
    while (at + HEADER_BYTES <= window.length && view.getUint32(at, true) === 0x02014b50) {
      const length = [28, 30, 32].reduce(
        (sum, field) => sum + view.getUint16(at + field, true),
        HEADER_BYTES,
      );
      if (at + length > window.length) break;
      const member = parseHeader(input.name, window.subarray(at, at + length));
      while (hasWrapped && member.offset < lastOffset) member.offset += 2 ** 32;
      lastOffset = member.offset;
      if (member.offset + member.storedSize > start)
        throw invalidArchive(input.name, `${quoteName(member.path)} reaches past its end`);
      members.push(member);
      at += length;
    }
    if (at === 0) throw invalidArchive(input.name, `its directory is damaged at byte ${position}`);
    position += at;
    yield members;
  }
}

async function findDirectory(
  input: RandomAccess,
): Promise<{ start: number; end: number; hasWrapped: boolean }> {
  const tailStart = Math.max(0, input.size - 0xffff - END_BYTES - LOCATOR_BYTES);
  const tail = viewOf(await input.read(tailStart, input.size - tailStart));
  let at = tail.byteLength - END_BYTES;
  while (at >= 0 && tail.getUint32(at, true) !== 0x06054b50) at--;
  let end = tailStart + at;
  let [size, offset] = at < 0 ? [0, -1] : [tail.getUint32(at + 12, true), tail.getUint32(at + 16, true)];
  if (at >= LOCATOR_BYTES && tail.getUint32(at - LOCATOR_BYTES, true) === 0x07064b50) {
    end = Math.min(input.size, Number(tail.getBigUint64(at - 12, true)));
    const wide = viewOf(await input.read(end, 56));
    const isWhole = wide.byteLength === 56 && wide.getUint32(0, true) === 0x06064b50;
    size = isWhole ? Number(wide.getBigUint64(40, true)) : 0;
    offset = isWhole ? Number(wide.getBigUint64(48, true)) : -1;
  }
  const start = end - size;
  // Older versions of macOS write no zip64, and let offsets wrap at 4 GiB.
  if (offset >= 0 && start >= offset && (start - offset) % 2 ** 32 === 0)
    return { start, end, hasWrapped: start > offset };
  throw invalidArchive(input.name, await describeBreak(input));
}

/** Follows the local headers, as far as they tell their sizes, to name the entry that was cut. */
async function describeBreak(input: RandomAccess): Promise<string> {
  let name: string | undefined;
  for (let [offset, left] = [0, 10_000]; offset + 30 <= input.size; left--) {
    const header = viewOf(await input.read(offset, 30));
    if (header.getUint32(0, true) !== 0x04034b50) break;
    const nameBytes = header.getUint16(26, true);
    name = fromBytes(await input.read(offset + 30, nameBytes));
    const [stored, isStreamed] = [header.getUint32(18, true), (header.getUint16(6, true) & 8) !== 0];
    if (left === 0 || (isStreamed && stored === 0)) break;
    offset += 30 + nameBytes + header.getUint16(28, true) + stored + (isStreamed ? 16 : 0);
  }
  return name === undefined
    ? "it is truncated, or no zip at all"
    : `it is truncated or damaged, in or after ${quoteName(name)}, and its directory is missing`;
}

function parseHeader(archive: string, header: Uint8Array): ZipMember {
  const view = viewOf(header);
  const nameEnd = HEADER_BYTES + view.getUint16(28, true);
  const isUnix = UNIX_HOSTS.includes(view.getUint8(5));
  const stored = fromBytes(header.subarray(HEADER_BYTES, nameEnd));
  const name = isUnix ? stored : stored.replaceAll("\\", "/");
  if (view.getUint16(8, true) & 1) throw invalidArchive(archive, `${quoteName(name)} is encrypted`);
  const extras = extraFields(header.subarray(nameEnd, nameEnd + view.getUint16(30, true)));
  const [wide, times] = [extras.get(1), extras.get(0x5455)];
  let taken = 0;
  const widened = (field: number): number => {
    const value = view.getUint32(field, true);
    if (value !== FULL_32 || !wide || taken + 8 > wide.byteLength) return value;
    taken += 8;
    return Number(wide.getBigUint64(taken - 8, true));
  };
  const mode = isUnix ? view.getUint16(40, true) : 0;
  const type = mode & 0o170000;
  const dosSeconds = secondsOfDosTime(view.getUint32(12, true));
  const hasTime = times !== undefined && times.byteLength >= 5 && (times.getUint8(0) & 1) === 1;
  return {
    path: (name.length > 1 ? name.replace(/\/$/, "") : name) as ByteString,
    kind: name.endsWith("/") || type === 0o040000 ? "dir" : type === 0o120000 ? "symlink" : "file",
    mode: mode === 0 ? undefined : mode & 0o7777,
    // Only the other time tells whether the top bit means before 1970 or after 2038.
    modifiedAt: hasTime ? times[dosSeconds > 2 ** 30 ? "getUint32" : "getInt32"](1, true) : dosSeconds,
    method: view.getUint16(10, true),
    crc: view.getUint32(16, true),
    size: widened(24),
    storedSize: widened(20),
    offset: widened(42),
  };
}

function extraFields(bytes: Uint8Array): Map<number, DataView> {
  const fields = new Map<number, DataView>();
  const view = viewOf(bytes);
  for (let at = 0; at + 4 <= bytes.length; at += 4 + view.getUint16(at + 2, true))
    fields.set(
      view.getUint16(at, true),
      viewOf(bytes.subarray(at + 4, at + 4 + view.getUint16(at + 2, true))),
    );
  return fields;
}

/** It has no time zone, and is taken as UTC. */
function secondsOfDosTime(value: number): number {
  const bits = (shift: number, count: number): number => (value >>> shift) & ((1 << count) - 1);
  return (
    Date.UTC(1980 + bits(25, 7), bits(21, 4) - 1, bits(16, 5), bits(11, 5), bits(5, 6), bits(0, 5) * 2) / 1000
  );
}
