import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";

/** A Node 20 from PATH, or else this Node with its zstd taken away. */
export function nodeWithoutZstd(scratch: string): string[] {
  const found = (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, "node"))
    .find((node) => /^v20\.(?:1[5-9]|2\d)/.test(String(spawnSync(node, ["--version"]).stdout)));
  if (found) return [found];
  const preload = join(scratch, "no-zstd.cjs");
  writeFileSync(
    preload,
    "const zlib = require('zlib'); delete zlib.zstdCompressSync; delete zlib.zstdDecompressSync;",
  );
  return [process.execPath, "--require", preload];
}
