// Decodes the values in headers and pax records.
import { damaged, type HoldfastError } from "../errors.ts";
import type { FileTime } from "../format/entry.ts";
import { type ByteString, fromBytes } from "../names.ts";
import type { Field } from "./entry.ts";

export type PaxRecord = [key: string, value: ByteString];

export function invalidTar(cause: string): HoldfastError {
  return damaged(`The tar archive is damaged: ${cause}.`);
}

/** Up to the first zero. */
export function readText(bytes: Uint8Array, [offset, length]: Field): ByteString {
  const field = bytes.subarray(offset, offset + length);
  const end = field.indexOf(0);
  return fromBytes(end < 0 ? field : field.subarray(0, end));
}

/** Octal, or GNU's base 256 in two's complement. Undefined when it is neither. */
export function tryNumber(block: Uint8Array, field: Field): number | undefined {
  const [offset, length] = field;
  const first = block[offset] as number;
  let value = (first & 0x3f) - (first & 0x40);
  if (first & 0x80) {
    for (const byte of block.subarray(offset + 1, offset + length)) value = value * 256 + byte;
  } else {
    const digits = readText(block, field).trim();
    value = /^[0-7]*$/.test(digits) ? Number.parseInt(`0${digits}`, 8) : Number.NaN;
  }
  return Number.isSafeInteger(value) ? value : undefined;
}

export function readCount(block: Uint8Array, field: Field): number {
  const value = tryNumber(block, field);
  if (value === undefined || value < 0) throw invalidTar("a header holds a malformed number");
  return value;
}

export function parseCount(text: string): number {
  if (!/^\d+$/.test(text) || !Number.isSafeInteger(Number(text)))
    throw invalidTar(`${JSON.stringify(text.slice(0, 40))} is not a valid number`);
  return Number(text);
}

export function parseTime(text: string): FileTime {
  const [, sign, whole, fraction = ""] = /^(-?)(\d+)(?:\.(\d*))?$/.exec(text) ?? [];
  if (whole === undefined) throw invalidTar(`${JSON.stringify(text.slice(0, 40))} is not a valid time`);
  const seconds = parseCount(whole);
  const nanos = Number(fraction.slice(0, 9).padEnd(9, "0"));
  if (sign === "") return { seconds, nanos };
  return nanos === 0 ? { seconds: 0 - seconds, nanos } : { seconds: -seconds - 1, nanos: 1e9 - nanos };
}

/** In order, since one sparse format repeats its keys. */
export function parseRecords(bytes: Uint8Array): PaxRecord[] {
  const text = fromBytes(bytes);
  const records: PaxRecord[] = [];
  for (let start = 0; start < text.length && text[start] !== "\0"; ) {
    const space = text.indexOf(" ", start);
    const equals = text.indexOf("=", space);
    const end = start + Number(text.slice(start, space));
    if (space < 0 || equals < 0 || !(equals < end) || text[end - 1] !== "\n")
      throw invalidTar("a pax record is malformed");
    records.push([text.slice(space + 1, equals), text.slice(equals + 1, end - 1) as ByteString]);
    start = end;
  }
  return records;
}
