import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createSecretKey,
  randomBytes,
  scrypt,
} from "node:crypto";
import { concatBytes } from "../../core/bytes.ts";
import { type Cryptography, NONCE_BYTES, TAG_BYTES } from "../../core/crypto/cipher.ts";
import type { Scrypt } from "../../core/crypto/key-file.ts";
import { freeBuffers } from "../threads/buffers.ts";

const GCM = "aes-256-gcm";

/** The same as Web Crypto gives, without its copy and its trip to another thread for each call. */
export const nodeCryptography: Cryptography = {
  cipher: (key) => ({
    encrypt(header, plain) {
      const nonce = randomBytes(NONCE_BYTES);
      const cipher = createCipheriv(GCM, key, nonce).setAAD(header);
      const encrypted = cipher.update(plain);
      const message = concatBytes([header, nonce, encrypted, cipher.final(), cipher.getAuthTag()]);
      if (encrypted.buffer.byteLength > Buffer.poolSize) freeBuffers([encrypted]);
      return message;
    },
    decrypt(header, message) {
      if (message.length < NONCE_BYTES + TAG_BYTES) return undefined;
      const decipher = createDecipheriv(GCM, key, message.subarray(0, NONCE_BYTES), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAAD(header).setAuthTag(message.subarray(-TAG_BYTES));
      const plain = decipher.update(message.subarray(NONCE_BYTES, -TAG_BYTES));
      try {
        decipher.final();
        return plain;
      } catch {
        return undefined;
      }
    },
  }),
  mac(key) {
    // Preparing it for each call would take as long as hashing a source file.
    const prepared = createSecretKey(key);
    return (data) => createHmac("sha256", prepared).update(data).digest("hex");
  },
};

export const nodeScrypt: Scrypt = (passphrase, salt, cost) =>
  new Promise((resolve, reject) => {
    const maxmem = 2 * 128 * cost.r * (cost.N + cost.p);
    scrypt(passphrase, salt, 32, { ...cost, maxmem }, (error, key) => (error ? reject(error) : resolve(key)));
  });
