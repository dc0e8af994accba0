import { createHash, scryptSync } from "node:crypto";
import { zstdCompressSync, zstdDecompressSync } from "node:zlib";
import { createKey } from "../crypto/key-file.ts";
import { createCodec } from "../format/codec.ts";

export const primitives = {
  sha256: (data) => createHash("sha256").update(data).digest("hex"),
  compress: (data) => zstdCompressSync(data),
  decompress: (data, size) => zstdDecompressSync(data, { maxOutputLength: size }),
};

export const codec = createCodec(primitives);

export const PASSPHRASE = "correct horse battery staple";

/** The real function at a trivial cost, since tests make many keys. */
export const quickScrypt = async (passphrase, salt) => scryptSync(passphrase, salt, 32, { N: 16 });

/** A new job key, with its key file, its recovery key and a codec. */
export async function newKey() {
  const created = await createKey(PASSPHRASE, quickScrypt);
  return { ...created, codec: createCodec(primitives, created.key) };
}

/** Bytes that do not compress, and are the same for the same seed. */
export function seededBytes(length, seed = 1) {
  const words = new Int32Array(Math.ceil(length / 4));
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  state ^= seed << 1;
  for (let index = 0; index < words.length; index++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    words[index] = Math.imul(state, 0x2545f491) ^ seed;
  }
  return new Uint8Array(words.buffer, 0, length);
}
