import { Buffer } from "node:buffer";
import { scryptSync, timingSafeEqual } from "node:crypto";
import { randomBytes } from "../../core/ids.ts";

interface Cost {
  N: number;
  r: number;
  p: number;
}

/** 32 MiB: what fits beside other requests in a Worker's memory. Each hash records its own cost. */
const COST: Cost = { N: 2 ** 15, r: 8, p: 3 };
const SALT_BYTES = 16;
const KEY_BYTES = 32;

export function hashPassword(password: string): string {
  const salt = Buffer.from(randomBytes(SALT_BYTES)).toString("base64url");
  return ["scrypt", COST.N, COST.r, COST.p, salt, derive(password, salt, COST).toString("base64url")].join(
    "$",
  );
}

/** Takes as long without a hash as with one, so that timing does not tell which accounts exist. */
export function verifyPassword(password: string, hash: string | undefined): boolean {
  if (hash === undefined) {
    hashPassword(password);
    return false;
  }
  const [, N, r, p, salt = "", key = ""] = hash.split("$");
  const derived = derive(password, salt, { N: Number(N), r: Number(r), p: Number(p) });
  return timingSafeEqual(derived, Buffer.from(key, "base64url"));
}

/** Normalized, because keyboards differ in how they compose the same letter. */
function derive(password: string, salt: string, cost: Cost): Buffer {
  return scryptSync(password.normalize("NFKC"), salt, KEY_BYTES, { ...cost, maxmem: 256 * cost.N * cost.r });
}
