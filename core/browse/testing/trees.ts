import * as fc from "fast-check";
import { parentPath } from "../../names.ts";

// "a.b" sorts before "a/b" as text, and after it in a walk.
const name = fc.constantFrom("a", "a.b", "b", "\xff");
const path = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => names.join("/"));

/** Small trees that overlap often. A value is a file's text; folders are implied. */
export const smallTree = fc
  .array(fc.tuple(path, fc.constantFrom("one", "two")), { maxLength: 12 })
  .map((files) => files.filter(([file]) => !files.some(([other]) => other.startsWith(`${file}/`))))
  .map(Object.fromEntries);

/** Every path of a tree, folders too, with what it holds. */
export function flatten(tree) {
  const entries = new Map(Object.entries(tree));
  for (const file of Object.keys(tree)) {
    for (let up = parentPath(file); up !== ""; up = parentPath(up)) entries.set(up, "a folder");
  }
  return entries;
}
