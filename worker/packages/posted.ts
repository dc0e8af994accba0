import { crc32 } from "node:zlib";
import { MAX_EXPANDED_BYTES } from "../../core/api/schemas/packages.ts";
import { gunzip, isGzip } from "../../core/package/plain/gunzip.ts";
import { type Index, readIndex } from "../../core/patch/index-text.ts";
import { measure, type Text } from "../../core/patch/text.ts";
import type { BinaryBody } from "../http/body.ts";
import { readWhole } from "../http/body.ts";
import { hubDigests } from "./history.ts";

// These bound the memory of one request. The command has no such limits.
export const MAX_PIECES = 1_000_000;
/** The chunk ids of a file of about 50 GB. */
export const MAX_LINE_BYTES = 8 * 1024 * 1024;

export async function postedIndex(body: BinaryBody): Promise<Index> {
  const bytes = await readWhole(body);
  const text: Text = () => (isGzip(bytes) ? gunzip("The index", bytes, crc32, MAX_EXPANDED_BYTES) : [bytes]);
  const index = await readIndex(text, MAX_LINE_BYTES);
  return { ...index, name: (await measure(text, hubDigests)).name };
}
