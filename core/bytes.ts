const HEX_DIGITS = Uint8Array.from("0123456789abcdef", (digit) => digit.charCodeAt(0));

/** By length. Made afresh, they would be most of the garbage that reading an id leaves. */
const digitBuffers: number[][] = [];

/** For ids and hashes: each digit becomes an argument of one call. */
export function toHex(bytes: Uint8Array, start = 0, end = bytes.length): string {
  // That call yields a flat string; adding pairs up would keep a rope many times its size alive.
  const digits = digitBuffers[end - start] ?? new Array<number>((end - start) * 2);
  digitBuffers[end - start] = digits;
  for (let index = start, at = 0; index < end; index++) {
    const byte = bytes[index] as number;
    digits[at++] = HEX_DIGITS[byte >> 4] as number;
    digits[at++] = HEX_DIGITS[byte & 15] as number;
  }
  return String.fromCharCode.apply(undefined, digits);
}

/** Expects lower-case hex digits. */
export function writeHex(hex: string, target: Uint8Array, offset: number): void {
  for (let index = 0; index < hex.length; index += 2) {
    target[offset + (index >> 1)] = (nibble(hex.charCodeAt(index)) << 4) | nibble(hex.charCodeAt(index + 1));
  }
}

/** Without a branch, which random digits would mispredict. */
function nibble(code: number): number {
  return (code & 15) + 9 * (code >> 6);
}

export function fromHex(hex: string): Uint8Array {
  const bytes = new Uint8Array(hex.length >> 1);
  writeHex(hex, bytes, 0);
  return bytes;
}

/** A buffer of its own, which may hold anything until it is written. */
export type Allocate = (size: number) => Uint8Array;

export const zeroed: Allocate = (size) => new Uint8Array(size);

export function concatBytes(parts: readonly Uint8Array[], allocate = zeroed): Uint8Array {
  const joined = allocate(parts.reduce((total, part) => total + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

/** Copies that share one new buffer, which can move to another thread. */
export function copiesOf(parts: readonly Uint8Array[]): Uint8Array[] {
  const joined = concatBytes(parts);
  let end = 0;
  return parts.map(({ length }) => {
    end += length;
    return joined.subarray(end - length, end);
  });
}

export function equalBytes(left: Uint8Array, right: Uint8Array): boolean {
  if (left.length !== right.length) return false;
  for (let index = 0; index < left.length; index++) if (left[index] !== right[index]) return false;
  return true;
}

const encoder = new TextEncoder();

export function utf8(text: string): Uint8Array {
  return encoder.encode(text);
}
