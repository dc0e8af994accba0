// Both the payload and the entries are zstd frames end to end, each of which opens alone.
import { z } from "zod";
import { damaged, messageOf } from "../errors.ts";
import type { Codec } from "../format/codec.ts";

/** What writers aim for. */
export const FRAME_BYTES = 2 * 1024 * 1024;
/** What readers enforce before they allocate. */
const MAX_FRAME_BYTES = 8 * 1024 * 1024;

const size = z.int().min(1).max(MAX_FRAME_BYTES);
export const frameSizes = z.tuple([size, size]);
export type FrameSizes = [stored: number, content: number];

export function storedSize(frames: readonly FrameSizes[]): number {
  return frames.reduce((total, [stored]) => total + stored, 0);
}

/** `what` names the object that `frame` is from. */
export async function openFrame(
  codec: Codec,
  frame: Uint8Array,
  size: number,
  what: string,
): Promise<Uint8Array> {
  // A copy, since the codec takes the whole buffer, and a store's may be shared.
  const data = await codec.decompress(new Uint8Array(frame), size).catch((error: unknown) => {
    throw damaged(`${what} is damaged: it does not decompress (${messageOf(error)}).`);
  });
  if (data.length !== size) throw damaged(`${what} is damaged: a frame has the wrong length.`);
  return data;
}
