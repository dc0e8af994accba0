import { z } from "zod";
import { HoldfastError } from "../errors.ts";
import type { Extra } from "../format/entry.ts";
import { parseJsonc } from "../jsonc.ts";
import { type ByteString, baseName, fromText, normalizePath, parentPath, toText } from "../names.ts";
import { normalizeTextFile } from "../text.ts";
import type { Source } from "./source.ts";

type Annotation = Pick<Extra, "id" | "meta">;

/** The ids and metadata that an API user attaches to entries, by path. */
export type Annotations = ReadonlyMap<ByteString, Annotation>;

const MAX_META_LENGTH = 64 * 1024;
/** For one that a Worker parses. */
const MAX_FILE_BYTES = 2 * 1024 * 1024;

const annotationsFile = z.record(
  z.string(),
  z.strictObject({
    id: z
      .string()
      .regex(/^[\w-]{1,128}$/, "must be 1 to 128 letters, digits, _ or -")
      .optional(),
    meta: z
      .json()
      .refine((meta) => JSON.stringify(meta).length <= MAX_META_LENGTH, "must be at most 64 KiB")
      .optional(),
  }),
);

/** Reads `{"<path>": {"id": …, "meta": …}}`. */
export function parseAnnotations(text: string): Annotations {
  const annotations = new Map<ByteString, Annotation>();
  const ids = new Set<string>();
  for (const [given, annotation] of Object.entries(parseJsonc(text, annotationsFile))) {
    const path = normalizePath(fromText(given));
    const repeated = annotations.has(path)
      ? `The path ${JSON.stringify(given)}`
      : annotation.id !== undefined && ids.has(annotation.id) && `The id ${annotation.id}`;
    if (repeated) throw new HoldfastError("invalid_request", `${repeated} is given twice.`);
    annotations.set(path, annotation);
    if (annotation.id !== undefined) ids.add(annotation.id);
  }
  return annotations;
}

/** From a file within the source itself. */
export async function annotationsIn(source: Source, name: string): Promise<Annotations> {
  const path = normalizePath(fromText(name));
  const listing = await source.list(parentPath(path));
  const file = Array.isArray(listing) ? listing.find((entry) => entry.name === baseName(path)) : undefined;
  if (file?.kind !== "file" || file.size > MAX_FILE_BYTES) {
    throw new HoldfastError(
      "invalid_request",
      `meta: there is no file ${JSON.stringify(name)} of at most 2 MiB`,
    );
  }
  const { data } = await source.read([{ path, offset: 0, length: file.size, isEnd: true }]);
  return parseAnnotations(toText(normalizeTextFile(data)));
}
