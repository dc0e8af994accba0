import { Buffer } from "node:buffer";
import { createCipheriv, createDecipheriv } from "node:crypto";
import { randomBytes } from "../../core/ids.ts";
import { keyedHash } from "./secrets.ts";

const CIPHER = "aes-256-gcm";
const VERSION = "v1";

export interface Sealer<Value> {
  seal(hubSecret: string, rowId: string, value: Value): string;
  /** Undefined when it was sealed under another secret or for another row, or was altered. */
  unseal(hubSecret: string, rowId: string, text: string): Value | undefined;
}

/** For secrets that the hub must read again. Each row has a key of its own, so what is moved to another does not open. */
export function sealer<Value>(purpose: string): Sealer<Value> {
  const keyOf = (hubSecret: string, rowId: string): Buffer =>
    Buffer.from(keyedHash(hubSecret, purpose, rowId), "hex");
  return {
    seal(hubSecret, rowId, value) {
      const nonce = randomBytes(12);
      const cipher = createCipheriv(CIPHER, keyOf(hubSecret, rowId), nonce);
      const sealed = Buffer.concat([cipher.update(Buffer.from(JSON.stringify(value))), cipher.final()]);
      const parts = [nonce, sealed, cipher.getAuthTag()].map((part) =>
        Buffer.from(part).toString("base64url"),
      );
      return [VERSION, ...parts].join(".");
    },

    unseal(hubSecret, rowId, text) {
      const [, nonce, sealed, tag] = text.split(".").map((part) => Buffer.from(part, "base64url"));
      if (!text.startsWith(`${VERSION}.`) || !nonce || !sealed || !tag) return undefined;
      const key = keyOf(hubSecret, rowId);
      try {
        const decipher = createDecipheriv(CIPHER, key, nonce, { authTagLength: 16 });
        decipher.setAuthTag(tag);
        return JSON.parse(Buffer.concat([decipher.update(sealed), decipher.final()]).toString());
      } catch {
        return undefined;
      }
    },
  };
}
