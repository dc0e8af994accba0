// The tar libraries on npm treat names as text, which loses those that are not UTF-8. Here they are bytes.
import type { Metadata } from "../format/entry.ts";
import type { ByteString } from "../names.ts";

export type TarEntry = Metadata & {
  /** Without a trailing slash. One that was read is unchecked: it may be absolute, or hold `..`. */
  path: ByteString;
} & (
    | { kind: "file"; size: number }
    | { kind: "dir" }
    | { kind: "symlink"; target: ByteString }
    /** `target` is the path of an earlier entry. */
    | { kind: "hardlink"; target: ByteString }
  );

export const BLOCK_BYTES = 512;

export type Field = readonly [offset: number, length: number];

/** The fields of a ustar header. */
export const FIELD = {
  name: [0, 100],
  mode: [100, 8],
  uid: [108, 8],
  gid: [116, 8],
  size: [124, 12],
  mtime: [136, 12],
  checksum: [148, 8],
  type: [156, 1],
  target: [157, 100],
  magic: [257, 8],
  prefix: [345, 155],
} as const satisfies Record<string, Field>;

/** How many zeros follow content of this size. */
export function paddingAfter(size: number): number {
  return (BLOCK_BYTES - (size % BLOCK_BYTES)) % BLOCK_BYTES;
}

/** The sum of a header's bytes, with its checksum field taken as spaces. */
export function checksumOf(header: Uint8Array | Int8Array): number {
  const [start, length] = FIELD.checksum;
  let sum = length * 0x20;
  for (let index = 0; index < start; index++) sum += header[index] as number;
  for (let index = start + length; index < BLOCK_BYTES; index++) sum += header[index] as number;
  return sum;
}
