import { toHex } from "./bytes.ts";

export function randomBytes(length: number): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(length));
}

/** 24 hex digits that sort by the time of their making, to the millisecond. */
export function newId(nowMilliseconds: number): string {
  return Math.floor(nowMilliseconds).toString(16).padStart(12, "0") + toHex(randomBytes(6));
}
