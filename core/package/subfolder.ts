import type { FlatEntry } from "../backup/content-writer.ts";
import { HoldfastError } from "../errors.ts";
import {
  type ByteString,
  baseName,
  fromText,
  isPlainName,
  joinPath,
  ROOT_PATH,
  splitPath,
} from "../names.ts";

/** As a person gives it. Without one, the root. */
export function parseSubfolder(text = ""): ByteString {
  const names = splitPath(fromText(text));
  if (names.every(isPlainName)) return names.join("/") as ByteString;
  throw new HoldfastError(
    "invalid_request",
    `The subfolder ${JSON.stringify(text)} leads outside the snapshot.`,
  );
}

/** An entry as it is stored once its snapshot lies below `under`. `path` is the one that it had. */
export function placeUnder(under: ByteString, path: ByteString, entry: FlatEntry): FlatEntry {
  if (under === ROOT_PATH) return entry;
  // Otherwise two imports of one package would be restored as links to each other.
  if (entry.kind === "file" && entry.linkGroup !== undefined)
    return { ...entry, linkGroup: joinPath(under, entry.linkGroup) };
  if (path !== ROOT_PATH) return entry;
  const { extra } = entry;
  // A restore heeds `excludes` only on the root.
  const moved = extra?.excludes && { ...extra, ignore: [...(extra.ignore ?? []), ...extra.excludes] };
  return { ...entry, name: baseName(under), extra: moved ?? extra };
}

/** Undoes `placeUnder` as far as a meta object shows it. `path` is the one that it has now. */
export function beforePlacing(under: ByteString, path: ByteString, entry: FlatEntry): FlatEntry {
  if (under === ROOT_PATH) return entry;
  if (entry.kind === "file" && entry.linkGroup?.startsWith(`${under}/`))
    return { ...entry, linkGroup: entry.linkGroup.slice(under.length + 1) as ByteString };
  const { extra } = entry;
  if (path !== under || !extra?.excludes || !extra.ignore) return entry;
  const ignore = extra.ignore.slice(0, extra.ignore.length - extra.excludes.length);
  return { ...entry, extra: { ...extra, ignore: ignore.length > 0 ? ignore : undefined } };
}
