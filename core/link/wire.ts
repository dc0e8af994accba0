// A message is the length of a JSON text (32 bits, big-endian), that text, and then the byte arrays
// which the text refers to. It travels in frames, so that a large one holds up neither pings nor small
// messages. A frame begins with its kind and the whole message's length.
import { concatBytes, utf8 } from "../bytes.ts";
import { damaged, HoldfastError } from "../errors.ts";

/** A pack, with room to spare. */
export const MAX_VALUE_BYTES = 17 * 1024 * 1024;
const MAX_MESSAGE_BYTES = MAX_VALUE_BYTES + 1024 * 1024;
const FRAME_BYTES = 128 * 1024;
const HEADER_BYTES = 5;
const FIRST = 0;
const FURTHER = 1;

/** An object with this key stands for what JSON lacks: `[offset, length]` for bytes, null for undefined. */
const MARK = "$";

export function encodeMessage(message: unknown): Uint8Array {
  const arrays: Uint8Array[] = [];
  let arrayBytes = 0;
  const pack = (value: unknown): unknown => {
    if (value instanceof Uint8Array) {
      arrays.push(value);
      arrayBytes += value.length;
      return { [MARK]: [arrayBytes - value.length, value.length] };
    }
    if (Array.isArray(value))
      return value.map((item) => (item === undefined ? { [MARK]: null } : pack(item)));
    if (typeof value !== "object" || value === null) return value;
    const escaped = (key: string): string => (key.startsWith(MARK) ? MARK + key : key);
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [escaped(key), pack(item)]));
  };
  const text = utf8(JSON.stringify(pack(message)));
  if (4 + text.length + arrayBytes > MAX_MESSAGE_BYTES) {
    throw new HoldfastError(
      "body_too_large",
      "More than 17 MiB cannot pass between the hub and a node at once.",
    );
  }
  const bytes = concatBytes([new Uint8Array(4), text, ...arrays]);
  viewOf(bytes).setUint32(0, text.length);
  return bytes;
}

function decodeMessage(bytes: Uint8Array): unknown {
  const textEnd = 4 + viewOf(bytes).getUint32(0);
  const unpack = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(unpack);
    if (typeof value !== "object" || value === null) return value;
    if (MARK in value) {
      if (value[MARK] === null) return undefined;
      const [offset, length] = value[MARK] as [number, number];
      const array = bytes.subarray(textEnd + offset, textEnd + offset + length);
      if (offset < 0 || array.length !== length) throw damaged("A message refers to bytes that it lacks.");
      return array;
    }
    const plain = (key: string): string => (key.startsWith(MARK) ? key.slice(1) : key);
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [plain(key), unpack(item)]));
  };
  return unpack(JSON.parse(new TextDecoder().decode(bytes.subarray(4, textEnd))));
}

/** Only such a message may be sent between the frames of another. */
export function fitsOneFrame(message: Uint8Array): boolean {
  return message.length <= FRAME_BYTES;
}

export const MAX_FRAME_BYTES = HEADER_BYTES + FRAME_BYTES;

export function* framesOf(message: Uint8Array): Generator<Uint8Array> {
  for (let offset = 0; offset < message.length; offset += FRAME_BYTES) {
    const frame = concatBytes([new Uint8Array(HEADER_BYTES), message.subarray(offset, offset + FRAME_BYTES)]);
    frame[0] = offset === 0 ? FIRST : FURTHER;
    viewOf(frame).setUint32(1, message.length);
    yield frame;
  }
}

/** Holds at most one unfinished message. */
export class MessageReader {
  #partial: { bytes: Uint8Array; filled: number } | undefined;

  /** The message that this frame completes, if any. Throws on what no sender would write. */
  read(frame: Uint8Array): unknown {
    try {
      return this.#take(frame);
    } catch (error) {
      // Not the runtime's own words, which may quote a target's credentials.
      throw error instanceof HoldfastError ? error : damaged("A message is malformed.");
    }
  }

  #take(frame: Uint8Array): unknown {
    const length = viewOf(frame).getUint32(1);
    const content = frame.subarray(HEADER_BYTES);
    if (length > MAX_MESSAGE_BYTES) throw damaged("A message is too large.");
    if (frame[0] === FIRST) {
      if (content.length === length) return decodeMessage(content);
      this.#partial = { bytes: new Uint8Array(length), filled: 0 };
    }
    const partial = this.#partial;
    // An object that has hibernated hears the rest of an answer for which nobody waits any more.
    if (!partial) return undefined;
    partial.bytes.set(content, partial.filled);
    partial.filled += content.length;
    if (partial.filled < partial.bytes.length) return undefined;
    this.#partial = undefined;
    return decodeMessage(partial.bytes);
  }
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
