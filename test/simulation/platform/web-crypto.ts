import { createCipheriv, createDecipheriv, createHash, createHmac, hkdfSync } from "node:crypto";

const TAG_BYTES = 16;
const unshared = (...parts: Uint8Array[]): ArrayBuffer => new Uint8Array(Buffer.concat(parts)).buffer;

/** The same ciphers on this thread. The real ones answer from another, whenever that is done. */
export const subtle = {
  digest: async (algorithm, data) => unshared(createHash(algorithm).update(data).digest()),
  importKey: async (_format, secret) => new Uint8Array(secret),
  sign: async (_algorithm, key, data) => unshared(createHmac("sha256", key).update(data).digest()),
  deriveBits: async ({ hash, salt, info }, key, bits) => hkdfSync(hash, key, salt, info, bits / 8),
  async encrypt({ iv, additionalData }, key, plain) {
    const cipher = createCipheriv("aes-256-gcm", key, iv).setAAD(additionalData);
    return unshared(cipher.update(plain), cipher.final(), cipher.getAuthTag());
  },
  async decrypt({ iv, additionalData }, key, sealed) {
    const cipher = createDecipheriv("aes-256-gcm", key, iv).setAAD(additionalData);
    cipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    return unshared(cipher.update(sealed.subarray(0, -TAG_BYTES)), cipher.final());
  },
};
