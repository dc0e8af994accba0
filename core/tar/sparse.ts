// The four ways in which GNU tar and bsdtar say where a sparse file's data lies.
import { fromBytes } from "../names.ts";
import { BLOCK_BYTES } from "./entry.ts";
import { invalidTar, type PaxRecord, parseCount, readCount } from "./fields.ts";
import type { TarInput } from "./input.ts";

export interface SparseMap {
  /** Of the whole file, holes included. */
  size: number;
  /** An offset and a length for each stretch of data. */
  extents: number[];
}

const MAX_EXTENTS = 4_000_000;
const OLD_FIELD_BYTES = 12;
const OLD_HEADER = { start: 386, count: 4 };
const OLD_EXTENSION = { start: 0, count: 21 };
const OLD_SIZE = [483, OLD_FIELD_BYTES] as const;

/** The `gnu` format: in the header, and in the blocks that extend it. */
export async function readOldMap(header: Uint8Array, input: TarInput): Promise<SparseMap> {
  const map: SparseMap = { size: readCount(header, OLD_SIZE), extents: [] };
  for (let block = header, { start, count } = OLD_HEADER; ; { start, count } = OLD_EXTENSION) {
    const end = start + count * 2 * OLD_FIELD_BYTES;
    for (let offset = start; offset < end && block[offset] !== 0; offset += OLD_FIELD_BYTES)
      map.extents.push(readCount(block, [offset, OLD_FIELD_BYTES]));
    if (block[end] === 0) return map;
    checkCount(map.extents.length / 2);
    block = await input.exactly(BLOCK_BYTES);
  }
}

/** The `pax` format: in the records (0.0 and 0.1), or ahead of the data (1.0). */
export async function readPaxMap(records: PaxRecord[], input: TarInput): Promise<SparseMap | undefined> {
  const values = (...keys: string[]): string[] =>
    records.filter(([key]) => keys.includes(key)).map(([, value]) => value);
  const [size] = values("GNU.sparse.realsize", "GNU.sparse.size");
  if (size === undefined) return undefined;
  const [major = "0"] = values("GNU.sparse.major");
  if (major !== "0" && major !== "1") throw invalidTar("a sparse file has an unknown version");
  const extents =
    major === "1"
      ? await readLeadingMap(input)
      : values("GNU.sparse.map", "GNU.sparse.offset", "GNU.sparse.numbytes")
          .flatMap((value) => value.split(","))
          .map(parseCount);
  return { size: parseCount(size), extents };
}

/** Lines of digits: the number of extents, then each one's offset and length. */
async function readLeadingMap(input: TarInput): Promise<number[]> {
  const numbers: number[] = [];
  const isWhole = (): boolean => numbers.length > 2 * checkCount(numbers[0] ?? 0);
  for (let rest = ""; !isWhole(); ) {
    if (rest.length > BLOCK_BYTES) throw invalidTar("a sparse file's map is malformed");
    const lines = (rest + fromBytes(await input.exactly(BLOCK_BYTES))).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) if (!isWhole()) numbers.push(parseCount(line));
  }
  return numbers.slice(1);
}

/** The extents must be in order, lie within the file, and add up to the data that is stored. */
export function checkMap({ size, extents }: SparseMap, storedBytes: number): void {
  let end = 0;
  let total = 0;
  for (let index = 0; index < extents.length; index += 2) {
    const [offset = 0, length = Number.NaN] = extents.slice(index, index + 2);
    if (offset < end) throw invalidTar("a sparse file's map is out of order");
    end = offset + length;
    total += length;
  }
  if (end > size || total !== storedBytes) throw invalidTar("a sparse file's map does not match its size");
}

function checkCount(count: number): number {
  if (count > MAX_EXTENTS) throw invalidTar(`a sparse file has more than ${MAX_EXTENTS} holes`);
  return count;
}
