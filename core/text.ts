import { type ByteString, fromBytes, fromText } from "./names.ts";

/**
 * A file that a person wrote, as UTF-8 bytes without a byte-order mark. UTF-16 and UTF-32 are known
 * by their mark or their zero bytes; anything else stays as it is, since it may name raw bytes.
 */
export function normalizeTextFile(bytes: Uint8Array): ByteString {
  const wide = detectWideEncoding(bytes);
  const text = wide ? fromText(decodeWide(bytes, wide)) : fromBytes(bytes);
  return text.replace(/^(?:\xef\xbb\xbf)+/, "") as ByteString;
}

interface WideEncoding {
  unit: 2 | 4;
  littleEndian: boolean;
}

function detectWideEncoding(bytes: Uint8Array): WideEncoding | undefined {
  const [first, second, third, fourth] = bytes;
  if (third === 0 && fourth === 0) return { unit: 4, littleEndian: true };
  if (first === 0 && second === 0) return { unit: 4, littleEndian: false };
  if (first === 0xff && second === 0xfe) return { unit: 2, littleEndian: true };
  if (first === 0xfe && second === 0xff) return { unit: 2, littleEndian: false };
  const zero = bytes.indexOf(0);
  return zero >= 0 && bytes.length % 2 === 0 ? { unit: 2, littleEndian: zero % 2 === 1 } : undefined;
}

function decodeWide(bytes: Uint8Array, { unit, littleEndian }: WideEncoding): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let text = "";
  for (let offset = 0; offset + unit <= bytes.length; offset += unit) {
    const code = unit === 2 ? view.getUint16(offset, littleEndian) : view.getUint32(offset, littleEndian);
    text += code <= 0x10ffff ? String.fromCodePoint(code) : "\ufffd";
  }
  return text;
}
