import { readFileSync } from "node:fs";
import { HoldfastError, hasCode } from "../../core/errors.ts";
import { isUtf8, toText } from "../../core/names.ts";
import { normalizeTextFile } from "../../core/text.ts";
import { causeOf } from "./errno.ts";

/** Reads a file that a flag names. Whatever is wrong with it is a usage error that names the file. */
export function parseTextFile<Value>(path: string, parse: (text: string) => Value): Value {
  let bytes: Uint8Array;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new HoldfastError("usage", `Cannot read ${path}: ${causeOf(error)}.`);
  }
  const text = normalizeTextFile(bytes);
  if (!isUtf8(text))
    throw new HoldfastError("usage", `${path} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  try {
    return parse(toText(text));
  } catch (error) {
    throw hasCode(error, "invalid_request") ? new HoldfastError("usage", `${path}, ${error.message}`) : error;
  }
}
