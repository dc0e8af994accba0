import "../../zod-without-eval.ts";
import { MAX_EXPANDED_BYTES, MAX_POSTED_BYTES } from "../../../core/api/schemas/packages.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { Peer } from "../threads/rpc.ts";
import { indexIn } from "./index-in.ts";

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
