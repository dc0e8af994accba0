// The JSON files of a folder copy. Each vouches for the next: complete.json, manifest.json, index.json.

import { z } from "zod";
import { count, sha256Hex } from "../api/schemas/common.ts";
import { utf8 } from "../bytes.ts";
import { damaged, HoldfastError } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { completeMark, fullManifest } from "../targets/documents.ts";
import { frameSizes } from "./frames.ts";
import { COMPLETE_NAME, MANIFEST_NAME } from "./layout.ts";
import { INDEX_NAME, type ReadStore, readRange } from "./objects.ts";

export const MAX_PART_BYTES = 16 * 1024 * 1024;
const MAX_DOCUMENT_BYTES = 1024 * 1024;
const MAX_INDEX_BYTES = 500 * 1024 * 1024;

const claim = z.object({ format: z.string(), version: z.number(), job_id: z.string(), run_id: z.string() });
const manifest = claim.extend({
  format: z.enum(["archive_v1", "raw_tree_v1"]),
  root: sha256Hex,
  summary: z.object({ source_files: count, source_dirs: count, source_bytes: count }),
  index: z.object({ size: count.min(1).max(MAX_INDEX_BYTES), sha256: sha256Hex }),
});
const part = z.object({ name: z.string(), sha256: sha256Hex, frames: z.array(frameSizes) });
const folderIndex = z.object({
  entries: z.array(z.object({ sha256: sha256Hex, frame: frameSizes })),
  parts: z.array(part),
});

export type Part = z.infer<typeof part>;
export type FolderIndex = z.infer<typeof folderIndex>;
/** The fields that reading depends on. */
export type CheckedManifest = z.infer<typeof manifest>;

export function encodeDocument(document: object, indent?: number): Uint8Array {
  return utf8(`${JSON.stringify(document, undefined, indent)}\n`);
}

/** `what` names the text in an error. */
export function parseJson<Schema extends z.ZodType>(
  text: string,
  schema: Schema,
  what: string,
): z.output<Schema> {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw damaged(`${what} is damaged: it is not JSON.`);
  }
  const { data, error } = schema.safeParse(json);
  if (!error) return data;
  throw damaged(`${what} is damaged: ${error.issues[0]?.path.join(".") || "its value"} is not valid.`);
}

/** Whose folder it is, if anyone has begun to write it. */
export async function readClaim(store: ReadStore): Promise<z.infer<typeof claim> | undefined> {
  const bytes = await readSmall(store, MANIFEST_NAME);
  return bytes && parse(bytes, claim, MANIFEST_NAME);
}

/** Undefined when the copy was never completed, or is being deleted. */
export async function readCompleted(
  store: ReadStore,
  codec: Codec,
): Promise<{ manifest: CheckedManifest; storedBytes: number } | undefined> {
  const markBytes = await readSmall(store, COMPLETE_NAME);
  if (!markBytes) return undefined;
  const mark = parse(markBytes, completeMark, COMPLETE_NAME);
  const stored = await readSmall(store, MANIFEST_NAME);
  if (!stored) throw damaged(`${MANIFEST_NAME} is missing from the copy's folder.`);
  const bytes = fullManifest(stored, mark);
  if ((await codec.sha256(bytes)) !== mark.manifest_sha256)
    throw damaged(`${MANIFEST_NAME} is damaged: it does not match the hash in ${COMPLETE_NAME}.`);
  const { format, version, run_id } = parse(bytes, claim, MANIFEST_NAME);
  if (run_id !== mark.run_id) throw damaged(`${COMPLETE_NAME} is damaged: it names another run.`);
  if (version !== 1 || !manifest.shape.format.safeParse(format).success) {
    throw new HoldfastError(
      "unsupported_format",
      `The copy has the format ${JSON.stringify(format)}, version ${version}. Upgrade Holdfast to read it.`,
    );
  }
  return { manifest: parse(bytes, manifest, MANIFEST_NAME), storedBytes: mark.stored_bytes };
}

export async function readIndex(
  store: ReadStore,
  codec: Codec,
  { index }: CheckedManifest,
): Promise<FolderIndex> {
  const bytes = await readRange(store, INDEX_NAME, 0, index.size);
  if ((await codec.sha256(bytes)) !== index.sha256)
    throw damaged(`${INDEX_NAME} is damaged: it does not match the hash in ${MANIFEST_NAME}.`);
  return parse(bytes, folderIndex, INDEX_NAME);
}

function readSmall(store: ReadStore, key: string): Promise<Uint8Array | undefined> {
  return store.get(key, { offset: 0, length: MAX_DOCUMENT_BYTES });
}

function parse<Schema extends z.ZodType>(bytes: Uint8Array, schema: Schema, name: string): z.output<Schema> {
  return parseJson(new TextDecoder().decode(bytes), schema, name);
}
