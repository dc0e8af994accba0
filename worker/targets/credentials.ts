import { Buffer } from "node:buffer";
import { createCipheriv, createDecipheriv } from "node:crypto";
import type { TargetCredentials } from "../../core/api/schemas/targets.ts";
import { randomBytes } from "../../core/ids.ts";
import { keyedHash } from "../auth/secrets.ts";

const CIPHER = "aes-256-gcm";
const VERSION = "v1";

/** Each target has a key of its own, so sealed credentials that are moved to another row do not open. */
function keyOf(hubSecret: string, targetId: string): Buffer {
  return Buffer.from(keyedHash(hubSecret, "target credentials", targetId), "hex");
}

export function sealCredentials(hubSecret: string, targetId: string, credentials: TargetCredentials): string {
  const nonce = randomBytes(12);
  const cipher = createCipheriv(CIPHER, keyOf(hubSecret, targetId), nonce);
  const sealed = Buffer.concat([cipher.update(Buffer.from(JSON.stringify(credentials))), cipher.final()]);
  const parts = [nonce, sealed, cipher.getAuthTag()].map((part) => Buffer.from(part).toString("base64url"));
  return [VERSION, ...parts].join(".");
}

/** Undefined when they were sealed under another secret or for another target, or were altered. */
export function unsealCredentials(
  hubSecret: string,
  targetId: string,
  text: string,
): TargetCredentials | undefined {
  const [, nonce, sealed, tag] = text.split(".").map((part) => Buffer.from(part, "base64url"));
  if (!text.startsWith(`${VERSION}.`) || !nonce || !sealed || !tag) return undefined;
  const key = keyOf(hubSecret, targetId);
  try {
    const decipher = createDecipheriv(CIPHER, key, nonce, { authTagLength: 16 });
    decipher.setAuthTag(tag);
    return JSON.parse(Buffer.concat([decipher.update(sealed), decipher.final()]).toString());
  } catch {
    return undefined;
  }
}
