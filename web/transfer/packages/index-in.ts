import { PackageSet } from "../../../core/package/package-set.ts";
import { isZip } from "../../../core/package/plain/members.ts";
import { readIndex } from "../../../core/patch/index-text.ts";
import type { Text } from "../../../core/patch/text.ts";
import { streamInput } from "../../../core/zip/input.ts";
import { sha256 } from "../threads/sha256.ts";
import { fileInput } from "./sources.ts";

/** The index that a file is, or that a package holds. */
export async function indexIn(file: File): Promise<Text> {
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
