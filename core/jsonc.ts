import {
  findNodeAtLocation,
  getNodeValue,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from "jsonc-parser";
import type { z } from "zod";
import { HoldfastError, unlessTooDeep } from "./errors.ts";

/** Reads JSON that a person wrote, with comments and trailing commas. A mistake is named with its line. */
export function parseJsonc<Value>(text: string, shape: z.ZodType<Value>): Value {
  return unlessTooDeep(
    () => parse(text, shape),
    () => new HoldfastError("invalid_request", "the file: is nested too deeply"),
  );
}

function parse<Value>(text: string, shape: z.ZodType<Value>): Value {
  const mistake = (offset: number, message: string): HoldfastError =>
    new HoldfastError(
      "invalid_request",
      `line ${text.slice(0, offset).split(/\r\n|\r|\n/).length}: ${message}`,
    );
  const errors: ParseError[] = [];
  const tree = parseTree(text.replace(/^\ufeff/, " "), errors, { allowTrailingComma: true });
  const [error] = errors;
  if (error || !tree) {
    const words = error
      ? printParseErrorCode(error.error)
          .replace(/\B[A-Z]/g, " $&")
          .toLowerCase()
      : "value expected";
    throw mistake(error?.offset ?? 0, `not valid JSON (${words})`);
  }
  const repeated = repeatedKey(tree);
  if (repeated) throw mistake(repeated.offset, `${JSON.stringify(repeated.value)} is given twice`);

  const result = shape.safeParse(getNodeValue(tree));
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const path = [
    ...(issue?.path ?? []),
    ...(issue?.code === "unrecognized_keys" ? issue.keys.slice(0, 1) : []),
  ] as (string | number)[];
  const cause = issue?.code === "unrecognized_keys" ? "is not a known field" : issue?.message;
  throw mistake(findNodeAtLocation(tree, path)?.offset ?? 0, `${path.join(".") || "the file"}: ${cause}`);
}

/** The later of two would silently win. */
function repeatedKey(node: Node): Node | undefined {
  const seen = new Set<unknown>();
  for (const child of node.children ?? []) {
    const key = child.type === "property" ? child.children?.[0] : undefined;
    if (key && seen.has(key.value)) return key;
    if (key) seen.add(key.value);
    const inner = repeatedKey(child);
    if (inner) return inner;
  }
  return undefined;
}
