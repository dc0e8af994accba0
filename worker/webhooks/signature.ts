// The scheme of https://www.standardwebhooks.com, so that its libraries can check a delivery.
import { Buffer } from "node:buffer";
import { createHmac } from "node:crypto";
import { randomBytes } from "../../core/ids.ts";

const SECRET_PREFIX = "whsec_";

export function newSigningSecret(): string {
  return SECRET_PREFIX + Buffer.from(randomBytes(32)).toString("base64");
}

export function signatureHeaders(
  secret: string,
  id: string,
  sentAt: number,
  body: string,
): Record<string, string> {
  const key = Buffer.from(secret.slice(SECRET_PREFIX.length), "base64");
  const signature = createHmac("sha256", key).update(`${id}.${sentAt}.${body}`).digest("base64");
  return { "webhook-id": id, "webhook-timestamp": String(sentAt), "webhook-signature": `v1,${signature}` };
}
