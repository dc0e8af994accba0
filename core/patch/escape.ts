import { type ByteString, fromText, toText } from "../names.ts";

const PLAIN = /^[ -$&-<>-~]*$/;
const TAIL = "[\\x80-\\xbf]";
/** Well-formed UTF-8, but for controls, line separators and the marks that reorder text. */
const SHOWN = [
  "[ -$&-<>-~]",
  "\\xc2[\\xa0-\\xbf]",
  `[\\xc3-\\xdf]${TAIL}`,
  `\\xe0[\\xa0-\\xbf]${TAIL}`,
  `(?!\\xe2\\x80[\\xa8-\\xae]|\\xe2\\x81[\\xa6-\\xa9])[\\xe1-\\xec\\xee\\xef]${TAIL}{2}`,
  `\\xed[\\x80-\\x9f]${TAIL}`,
  `\\xf0[\\x90-\\xbf]${TAIL}{2}`,
  `[\\xf1-\\xf3]${TAIL}{3}`,
  `\\xf4[\\x80-\\x8f]${TAIL}{2}`,
];
const CHARACTER = new RegExp(`(${SHOWN.join("|")})|[^]`, "g");

/** Any bytes as text on one line, without `=`. What cannot be shown becomes `%` and two hex digits. */
export function escapeBytes(bytes: ByteString): string {
  if (PLAIN.test(bytes)) return bytes;
  const escaped = bytes.replace(
    CHARACTER,
    (byte, shown?: string) => shown ?? `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`,
  );
  return toText(escaped as ByteString);
}

export function unescapeBytes(text: string): ByteString {
  if (PLAIN.test(text)) return text as ByteString;
  return fromText(text).replace(/%([0-9A-F]{2})/g, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  ) as ByteString;
}
