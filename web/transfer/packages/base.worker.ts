import "../../zod-without-eval.ts";
import { MAX_EXPANDED_BYTES, MAX_POSTED_BYTES } from "../../../core/api/schemas/packages.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { PackageSet } from "../../../core/package/package-set.ts";
import { isZip } from "../../../core/package/plain/members.ts";
import { readIndex } from "../../../core/patch/index-text.ts";
import type { Text } from "../../../core/patch/text.ts";
import { streamInput } from "../../../core/zip/input.ts";
import { Peer } from "../threads/rpc.ts";
import { sha256 } from "../threads/sha256.ts";
import { fileInput } from "./sources.ts";

const methods = { packIndex };
export type BaseMethods = typeof methods;

new Peer(self, methods);

/** The index that a file is, or that a package holds, compressed for posting. */
async function packIndex(file: File): Promise<Uint8Array> {
  const parts: Blob[] = [];
  for await (const part of (await indexIn(file))()) parts.push(new Blob([part as Uint8Array<ArrayBuffer>]));
  const text = new Blob(parts);
  const packed = await new Response(text.stream().pipeThrough(new CompressionStream("gzip"))).arrayBuffer();
  if (text.size <= MAX_EXPANDED_BYTES && packed.byteLength <= MAX_POSTED_BYTES) return new Uint8Array(packed);
  throw new HoldfastError(
    "copy_too_large",
    `The index of ${file.name} is too large to send. Use holdfast export --base-index.`,
  );
}

async function indexIn(file: File): Promise<Text> {
  const input = fileInput(file.name, file);
  if (isZip(await input.read(0, 4))) {
    const { files, info } = (await PackageSet.open([input], { digests: { sha256, chunkId: sha256 } })).newest;
    return files.document(`pkg/${info.index}`);
  }
  const text: Text = () => streamInput(input);
  // A file that was picked by mistake must not leave the browser.
  await readIndex(text);
  return text;
}
