import { parseRulesFile } from "../../core/ignore/rules-file.ts";
import { parseTextFile } from "./text-file.ts";

/** The text of an `ignores.json`, once it is known to be valid. */
export function readIgnores(path: string): string {
  return parseTextFile(path, (text) => parseRulesFile(text) && text);
}
