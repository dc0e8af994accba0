import { Gunzip } from "fflate";
import { messageOf } from "../../errors.ts";
import { invalidArchive, viewOf } from "../../zip/directory.ts";
import { INFLATE_STEP_BYTES } from "../../zip/member.ts";
import type { Crc32 } from "../../zip/writer.ts";
import { expandsPast } from "../container.ts";

const TRAILER_BYTES = 8;

export function isGzip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

/** Inflates no faster than it is read, and checks each member's CRC and size, which fflate does not. */
export function* gunzip(
  name: string,
  bytes: Uint8Array,
  crc32: Crc32,
  maxBytes: number,
): Generator<Uint8Array> {
  const made: Uint8Array[] = [];
  let [crc, size, total] = [0, 0, 0];
  const endMember = (end: number): void => {
    const trailer = viewOf(bytes.subarray(end - TRAILER_BYTES, end));
    if (
      trailer.byteLength < TRAILER_BYTES ||
      trailer.getUint32(0, true) !== crc ||
      trailer.getUint32(4, true) !== size
    )
      throw new Error("its checksum is wrong");
    [crc, size] = [0, 0];
  };
  const attempt = (step: () => void): void => {
    try {
      step();
    } catch (error) {
      throw invalidArchive(name, `its gzip stream is truncated or damaged (${messageOf(error)})`);
    }
  };
  const inflater = new Gunzip((data) => {
    if (data.length === 0) return;
    made.push(data);
    crc = crc32(data, crc);
    size += data.length;
    total += data.length;
  });
  inflater.onmember = endMember;

  // bsdtar pads what it writes to a pipe with zeros, and the last member's size ends in zeros too.
  const end = bytes.findLastIndex((byte) => byte !== 0) + 1;
  for (let at = 0; at < end; at += INFLATE_STEP_BYTES) {
    attempt(() => inflater.push(bytes.subarray(at, Math.min(end, at + INFLATE_STEP_BYTES))));
    if (total > maxBytes) throw expandsPast(name, "its content", maxBytes);
    yield* made.splice(0);
  }
  attempt(() => endMember(end + (Math.clz32(size) >> 3)));
}
