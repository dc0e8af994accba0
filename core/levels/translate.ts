import { type ByteString, fromBytes, toBytes } from "../names.ts";

/** New ids by the old. */
export type IdMap = ReadonlyMap<string, string>;

/** An id is found only as a whole word, so that a short one changes nothing inside a longer one. */
function translateText(text: string, ids: IdMap): string {
  return text.replace(/[\w-]+/g, (word) => ids.get(word) ?? word);
}

/** In every string and key. */
export function translateJson(value: unknown, ids: IdMap): unknown {
  if (typeof value === "string") return translateText(value, ids);
  if (Array.isArray(value)) return value.map((item) => translateJson(item, ids));
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [translateText(key, ids), translateJson(item, ids)]),
  );
}

/** Nothing when the content is not UTF-8 text, or names no id. */
export function translateContent(bytes: Uint8Array, ids: IdMap): Uint8Array | undefined {
  if (!isText(bytes)) return undefined;
  const before = fromBytes(bytes);
  const after = translateText(before, ids);
  return after === before ? undefined : toBytes(after as ByteString);
}

function isText(bytes: Uint8Array): boolean {
  try {
    return (
      !bytes.includes(0) &&
      new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes).length > 0
    );
  } catch {
    return false;
  }
}
