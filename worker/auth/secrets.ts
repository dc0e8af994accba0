import { Buffer } from "node:buffer";
import { createHash, createHmac } from "node:crypto";
import { randomBytes } from "../../core/ids.ts";

export const NODE_SECRET_PREFIX = "hfn";

/** The prefix tells a person, or a scanner for leaked secrets, what it is. */
export function newSecret(prefix: string): string {
  return `${prefix}_${Buffer.from(randomBytes(32)).toString("base64url")}`;
}

/** A secret of 256 random bits cannot be guessed, so a fast hash without a salt protects it. */
export function hashSecret(secret: string): string {
  return createHash("sha256").update(secret).digest("hex");
}

/** For values that could be guessed from a plain hash, such as addresses. */
export function keyedHash(hubSecret: string, purpose: string, value: string): string {
  if (!hubSecret) throw new Error("HUB_SECRET is not set. Deploy with `npm run deploy`, which sets it.");
  return createHmac("sha256", hubSecret).update(`${purpose}\0${value}`).digest("hex");
}
