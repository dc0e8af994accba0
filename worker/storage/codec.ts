import { createHash } from "node:crypto";
import { zstdCompressSync, zstdDecompressSync } from "node:zlib";
import { type Codec, createCodec } from "../../core/format/codec.ts";

export const hubCodec: Codec = createCodec({
  sha256: (data) => createHash("sha256").update(data).digest("hex"),
  compress: (data) => zstdCompressSync(data),
  decompress: (data, size) => zstdDecompressSync(data, { maxOutputLength: size }),
});
