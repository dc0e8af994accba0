import { utf8 } from "./bytes.ts";
import { HoldfastError } from "./errors.ts";

/**
 * A name or a path as bytes, one for each character (Latin-1). File names need not be UTF-8, and in
 * this form they still compare in byte order, join cheaply and serve as map keys.
 */
export type ByteString = string & { readonly byteString: unique symbol };

/** Paths are relative to a snapshot's root and joined by `/`. */
export const ROOT_PATH = "" as ByteString;

const NOT_ASCII = /[\u0080-\uffff]/;
const decoder = new TextDecoder("utf-8", { ignoreBOM: true, fatal: false });

export function isAscii(text: string): boolean {
  return !NOT_ASCII.test(text);
}

/** By length. Made afresh, they would be most of the garbage that reading a name leaves. */
const codeBuffers: number[][] = [];
const CODES_AT_ONCE = 256;

export function fromBytes(bytes: Uint8Array, start = 0, end = bytes.length): ByteString {
  let joined = "";
  for (let from = start; from < end; from += CODES_AT_ONCE) {
    const length = Math.min(end - from, CODES_AT_ONCE);
    const codes = codeBuffers[length] ?? new Array<number>(length);
    codeBuffers[length] = codes;
    for (let index = 0; index < length; index++) codes[index] = bytes[from + index] as number;
    joined += String.fromCharCode.apply(undefined, codes);
  }
  return joined as ByteString;
}

export function toBytes(name: ByteString): Uint8Array {
  const bytes = new Uint8Array(name.length);
  for (let index = 0; index < name.length; index++) bytes[index] = name.charCodeAt(index);
  return bytes;
}

export function fromText(text: string): ByteString {
  return isAscii(text) ? (text as ByteString) : fromBytes(utf8(text));
}

/** For people. Bytes that are not UTF-8 become U+FFFD, so this cannot always be reversed. */
export function toText(name: ByteString): string {
  return isAscii(name) ? name : decoder.decode(toBytes(name));
}

export function isUtf8(name: ByteString): boolean {
  return fromText(toText(name)) === name;
}

export function toBase64Url(name: ByteString): string {
  return btoa(name).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export function fromBase64Url(encoded: string): ByteString {
  try {
    return atob(encoded.replaceAll("-", "+").replaceAll("_", "/")) as ByteString;
  } catch {
    throw new HoldfastError("invalid_request", `${JSON.stringify(encoded)} is not base64url.`);
  }
}

export function joinPath(parent: ByteString, name: ByteString): ByteString {
  return (parent === "" ? name : `${parent}/${name}`) as ByteString;
}

/** Forgives leading, trailing and doubled slashes, and `.`. */
export function splitPath(path: ByteString): ByteString[] {
  return path.split("/").filter((name) => name !== "" && name !== ".") as ByteString[];
}

export function normalizePath(path: ByteString): ByteString {
  return splitPath(path).join("/") as ByteString;
}

export function parentPath(path: ByteString): ByteString {
  return path.slice(0, Math.max(0, path.lastIndexOf("/"))) as ByteString;
}

export function baseName(path: ByteString): ByteString {
  return path.slice(path.lastIndexOf("/") + 1) as ByteString;
}

export function compareNames(left: string, right: string): number {
  return left < right ? -1 : left > right ? 1 : 0;
}

/** The order of a walk, in which a folder's contents come before its next sibling. */
export function comparePaths(left: ByteString, right: ByteString): number {
  return compareNames(left.replaceAll("/", "\0"), right.replaceAll("/", "\0"));
}

/** Whether a name stays inside the folder that it is joined to. */
export function isPlainName(name: string): boolean {
  return name !== "" && name !== "." && name !== ".." && !name.includes("/") && !name.includes("\0");
}
