import { z } from "zod";
import { messageOf } from "../errors.ts";
import { parseJsonc } from "../jsonc.ts";
import { compilePattern } from "../retention/pattern.ts";

export const MAX_RULES_LENGTH = 64 * 1024;

/** A value that starts with `^` is a regular expression; one that starts with `$` is one without that mark. */
export function regexOf(value: string): string | undefined {
  if (value.startsWith("^")) return value;
  return value.startsWith("$") ? value.slice(1) : undefined;
}

/** Without leading, trailing and doubled slashes. */
export function tidyPath(path: string): string {
  return path
    .split("/")
    .filter((name) => name !== "" && name !== ".")
    .join("/");
}

const value = z
  .string()
  .max(500)
  .superRefine((text, context) => {
    const regex = regexOf(text);
    try {
      if (regex === "" || regex === "^")
        context.addIssue({ code: "custom", message: "This regular expression matches everything." });
      else if (regex !== undefined) compilePattern(regex);
    } catch (error) {
      context.addIssue({ code: "custom", message: messageOf(error) });
    }
  });
const values = z.array(value).max(500).default([]);

const paths = values.superRefine((list, context) => {
  const plain = list.map((path) => (regexOf(path) === undefined ? tidyPath(path) : undefined));
  for (const [index, path] of plain.entries()) {
    const outer = plain.find((other) => other && path?.startsWith(`${other}/`));
    const complain = (message: string): void => context.addIssue({ code: "custom", path: [index], message });
    if (path === "" || path?.split("/").includes("..")) complain("Name something inside the source.");
    else if (outer)
      complain(
        `${JSON.stringify(list[index])} lies inside ${JSON.stringify(outer)}, which is ignored already.`,
      );
  }
});

const rulesFile = z.strictObject({
  ignorePaths: paths,
  ignoreHidden: z.boolean().default(true),
  ignoreExpi: z.boolean().default(true),
  ignoreThumbnail: z.boolean().default(true),
  ignoreMetaKeys: values,
  restoreMappingIds: z.boolean().default(true),
  whiteTypes: values,
  blackTypes: values,
  whiteMimes: values,
  blackMimes: values,
});
export type RulesFile = z.infer<typeof rulesFile>;

/** Reads the text of an `ignores.json`. */
export function parseRulesFile(text: string): RulesFile {
  return parseJsonc(text, rulesFile);
}
