import { Inflate } from "fflate";
import { messageOf } from "../errors.ts";
import { formatCount } from "../units.ts";
import { invalidArchive, quoteName, viewOf, type ZipPlace } from "./directory.ts";
import { type RandomAccess, streamInput } from "./input.ts";

const STORED = 0;
const DEFLATED = 8;
const LOCAL_HEADER_BYTES = 30;
/** Deflate expands up to a thousandfold, so this bounds what one step can make. */
export const INFLATE_STEP_BYTES = 4096;

/** An entry's content, and never more than its stated size. The caller checks its CRC or its hash. */
export async function* readMember(
  input: RandomAccess,
  path: string,
  place: ZipPlace,
): AsyncGenerator<Uint8Array> {
  const { size, offset, storedSize, method } = place;
  const refuse = (cause: string): Error => invalidArchive(input.name, `${quoteName(path)} ${cause}`);
  if (method !== STORED && method !== DEFLATED)
    throw refuse(`is compressed by method ${method}, and only deflate can be read`);
  const header = viewOf(await input.read(offset, LOCAL_HEADER_BYTES));
  if (header.byteLength < LOCAL_HEADER_BYTES || header.getUint32(0, true) !== 0x04034b50)
    throw refuse("is not where the directory says");
  const start = offset + LOCAL_HEADER_BYTES + header.getUint16(26, true) + header.getUint16(28, true);
  const stored = streamInput(input, start, start + storedSize);
  let length = 0;
  for await (const part of method === STORED ? stored : inflate(stored, refuse)) {
    length += part.length;
    if (length > size) throw refuse(`expands past its stated size of ${formatCount(size, "byte")}`);
    yield part;
    if (length === size) return;
  }
  if (length < size) throw refuse("is truncated");
}

async function* inflate(
  parts: AsyncIterable<Uint8Array>,
  refuse: (cause: string) => Error,
): AsyncGenerator<Uint8Array> {
  const made: Uint8Array[] = [];
  const inflater = new Inflate((data) => data.length > 0 && made.push(data));
  let idleBytes = 0;
  for await (const part of parts) {
    for (let at = 0; at < part.length; at += INFLATE_STEP_BYTES) {
      try {
        inflater.push(part.subarray(at, at + INFLATE_STEP_BYTES));
      } catch (error) {
        throw refuse(`is damaged (${messageOf(error)})`);
      }
      idleBytes = made.length > 0 ? 0 : idleBytes + INFLATE_STEP_BYTES;
      // More than any block takes: the stream has ended, and fflate would only pile up the rest.
      if (idleBytes > 128 * 1024) return;
      yield* made.splice(0);
    }
  }
}
