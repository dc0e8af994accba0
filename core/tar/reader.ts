import type { Metadata } from "../format/entry.ts";
import type { ByteString } from "../names.ts";
import { BLOCK_BYTES, checksumOf, FIELD, paddingAfter, type TarEntry } from "./entry.ts";
import {
  invalidTar,
  type PaxRecord,
  parseCount,
  parseRecords,
  parseTime,
  readCount,
  readText,
  tryNumber,
} from "./fields.ts";
import { TarInput } from "./input.ts";
import { checkMap, readOldMap, readPaxMap, type SparseMap } from "./sparse.ts";

/** A device or a FIFO. */
type SpecialEntry = Metadata & { kind: "special"; path: ByteString };

export interface TarMember {
  entry: TarEntry | SpecialEntry;
  /**
   * A file's data in order, to be taken before the next member or not at all. What it leaves out, up
   * to the file's size, is the holes of a sparse file.
   */
  content: AsyncIterable<{ offset: number; data: Uint8Array }>;
}

/** Of all the long names and pax records that apply to one entry. */
const MAX_EXTENSION_BYTES = 16 * 1024 * 1024;
const GLOBAL_KEYS = ["uid", "gid", "mtime"];
const KINDS: Record<string, TarMember["entry"]["kind"]> = {
  "": "file",
  0: "file",
  1: "hardlink",
  2: "symlink",
  3: "special",
  4: "special",
  5: "dir",
  6: "special",
  7: "file",
  D: "dir",
  S: "file",
};

/**
 * The members of an archive in the gnu, pax, ustar or v7 format. Fails with `data_damaged`. It reads
 * `parts` to their end, so that a decompressor before it checks its trailer.
 */
export async function* readTar(
  parts: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<TarMember> {
  const input = new TarInput(parts);
  const globals = new Map<string, ByteString>();
  try {
    for (let next = await readHeaders(input, globals); next; next = await readHeaders(input, globals)) {
      const { header, records } = next;
      const values = new Map([...globals, ...records].filter(([, value]) => value !== ""));
      const type = readText(header, FIELD.type);
      const oldMap = type === "S" ? await readOldMap(header, input) : undefined;
      // Links and folders have no data, whatever their header's size says.
      const stored = /[1-6]/.test(type) ? 0 : countOf("size", header, values);
      const end = input.position + stored;
      const map = oldMap ?? (await readPaxMap(records, input)) ?? { size: stored, extents: [0, stored] };
      checkMap(map, end - input.position);
      yield { entry: describe(header, values, map.size), content: readContent(input, map) };
      await input.skipTo(end + paddingAfter(stored));
    }
    await readEnd(input);
  } finally {
    await input.close();
  }
}

/** The next entry's own header and the records that lead it, or undefined at the end mark. */
async function readHeaders(
  input: TarInput,
  globals: Map<string, ByteString>,
): Promise<{ header: Uint8Array; records: PaxRecord[] } | undefined> {
  let records: PaxRecord[] = [];
  for (const start = input.position; ; ) {
    const header = await input.exactly(BLOCK_BYTES);
    if (isZero(header)) {
      if (records.length > 0) throw invalidTar("it ends between an entry's headers");
      return undefined;
    }
    checkHeader(header, input.position - BLOCK_BYTES);
    const type = readText(header, FIELD.type);
    if (!/[xXgLKV]/.test(type)) return { header, records };
    const size = readCount(header, FIELD.size);
    if (input.position + size - start > MAX_EXTENSION_BYTES)
      throw invalidTar(`the headers at byte ${start} are larger than 16 MiB`);
    const body = (await input.exactly(size + paddingAfter(size))).subarray(0, size);
    if (type === "L" || type === "K") {
      records.push([type === "L" ? "path" : "linkpath", readText(body, [0, size])]);
    } else if (type === "g") {
      for (const [key, value] of parseRecords(body)) if (GLOBAL_KEYS.includes(key)) globals.set(key, value);
    } else if (type !== "V") {
      records = records.concat(parseRecords(body));
    }
  }
}

/** Some old writers summed signed bytes. */
function checkHeader(header: Uint8Array, position: number): void {
  const claimed = tryNumber(header, FIELD.checksum);
  if (claimed === checksumOf(header) || claimed === checksumOf(new Int8Array(header))) return;
  throw invalidTar(
    `the header at byte ${position} has a wrong checksum${position === 0 ? ", or it is no tar archive" : ""}`,
  );
}

/** A header that was wiped must not pass for the end, which would silently drop all that follows. */
async function readEnd(input: TarInput): Promise<void> {
  const position = input.position - BLOCK_BYTES;
  while (!(await input.isAtEnd())) {
    if (!isZero(await input.some(Number.POSITIVE_INFINITY)))
      throw invalidTar(`data follows the end mark at byte ${position}`);
  }
}

function describe(header: Uint8Array, values: Map<string, ByteString>, size: number): TarMember["entry"] {
  const name = values.get("GNU.sparse.name") ?? values.get("path") ?? plainName(header);
  const type = readText(header, FIELD.type);
  const kind = KINDS[type] === "file" && name.endsWith("/") ? "dir" : KINDS[type];
  if (!kind) throw invalidTar(`an entry has the unsupported type ${JSON.stringify(type)}`);
  let end = name.length;
  while (end > 1 && name[end - 1] === "/") end--;
  const common = {
    path: name.slice(0, end) as ByteString,
    mode: readCount(header, FIELD.mode) & 0o7777,
    owner: { uid: countOf("uid", header, values), gid: countOf("gid", header, values) },
    mtime: parseTime(values.get("mtime") ?? String(tryNumber(header, FIELD.mtime))),
  };
  if (kind === "file") return { ...common, kind, size };
  if (kind === "dir" || kind === "special") return { ...common, kind };
  return { ...common, kind, target: values.get("linkpath") ?? readText(header, FIELD.target) };
}

/** The gnu format, whose magic ends in spaces, keeps other things where ustar has the prefix. */
function plainName(header: Uint8Array): ByteString {
  const name = readText(header, FIELD.name);
  const prefix = readText(header, FIELD.magic) === "ustar" ? readText(header, FIELD.prefix) : "";
  return prefix === "" ? name : (`${prefix}/${name}` as ByteString);
}

function countOf(key: "size" | "uid" | "gid", header: Uint8Array, values: Map<string, ByteString>): number {
  const value = values.get(key);
  return value === undefined ? readCount(header, FIELD[key]) : parseCount(value);
}

async function* readContent(
  input: TarInput,
  { extents }: SparseMap,
): AsyncGenerator<{ offset: number; data: Uint8Array }> {
  for (let index = 0; index < extents.length; index += 2) {
    let offset = extents[index] as number;
    for (const end = offset + (extents[index + 1] as number); offset < end; ) {
      const data = await input.some(end - offset);
      yield { offset, data };
      offset += data.length;
    }
  }
}

function isZero(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte === 0);
}
