import { concatBytes, toHex, utf8 } from "../bytes.ts";
import { randomBytes } from "../ids.ts";

export const NONCE_BYTES = 12;
export const TAG_BYTES = 16;

/** AES-256-GCM under one key. A message is a random nonce, the cipher text and the tag. */
export interface Cipher {
  /** `header`, which is authenticated, and then the message. */
  encrypt(header: Uint8Array, plain: Uint8Array): Uint8Array | Promise<Uint8Array>;
  /** Undefined unless the header and the message are just as they were made under this key. */
  decrypt(header: Uint8Array, message: Uint8Array): Uint8Array | undefined | Promise<Uint8Array | undefined>;
}

/** HMAC-SHA-256 under one key, in lower-case hex. */
type Mac = (data: Uint8Array) => string | Promise<string>;

/** A runtime's own implementations. */
export interface Cryptography {
  cipher(key: Uint8Array): Cipher;
  mac(key: Uint8Array): Mac;
}

/** Web Crypto's types rule out shared memory, which nothing here uses. */
export function unshared(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return bytes as Uint8Array<ArrayBuffer>;
}

interface Gcm {
  name: "AES-GCM";
  iv: Uint8Array<ArrayBuffer>;
  additionalData: Uint8Array<ArrayBuffer>;
}

function gcm(header: Uint8Array, nonce: Uint8Array): Gcm {
  return { name: "AES-GCM", iv: unshared(nonce), additionalData: unshared(header) };
}

export const webCryptography: Cryptography = {
  cipher(secret) {
    const key = crypto.subtle.importKey("raw", unshared(secret), "AES-GCM", false, ["encrypt", "decrypt"]);
    return {
      async encrypt(header, plain) {
        const nonce = randomBytes(NONCE_BYTES);
        const encrypted = await crypto.subtle.encrypt(gcm(header, nonce), await key, unshared(plain));
        return concatBytes([header, nonce, new Uint8Array(encrypted)]);
      },
      async decrypt(header, message) {
        const [nonce, rest] = [message.subarray(0, NONCE_BYTES), message.subarray(NONCE_BYTES)];
        return crypto.subtle.decrypt(gcm(header, nonce), await key, unshared(rest)).then(
          (plain) => new Uint8Array(plain),
          () => undefined,
        );
      },
    };
  },

  mac(secret) {
    const key = crypto.subtle.importKey("raw", unshared(secret), { name: "HMAC", hash: "SHA-256" }, false, [
      "sign",
    ]);
    return async (data) => toHex(new Uint8Array(await crypto.subtle.sign("HMAC", await key, unshared(data))));
  },
};

/** HKDF-SHA-256 without a salt. Each purpose gets a key of its own. */
export async function deriveBytes(secret: Uint8Array, purpose: string, length = 32): Promise<Uint8Array> {
  const key = await crypto.subtle.importKey("raw", unshared(secret), "HKDF", false, ["deriveBits"]);
  const info = utf8(`holdfast v1 ${purpose}`);
  const algorithm = { name: "HKDF", hash: "SHA-256", salt: new Uint8Array(), info };
  return new Uint8Array(await crypto.subtle.deriveBits(algorithm, key, length * 8));
}
