import * as fc from "fast-check";
import { expect, it } from "vitest";
import { PathPatterns } from "../ignore/patterns.ts";
import { fromText } from "../names.ts";
import { backupExcludes } from "./filesystems.ts";

function taken(filesystems, files, excludes = []) {
  const patterns = PathPatterns.of(backupExcludes({ excludes, filesystems }).map(fromText));
  return files.filter((file) => !patterns.matches(fromText(file), false));
}
const FILES = ["a", "tmp/a", "tmp/keep/a", "var/tmp/a", "var/a"];

it.each([
  [{}, FILES],
  [{ "<": true, tmp: false }, ["a", "var/tmp/a", "var/a"]],
  [{ "/tmp/<": false }, ["a", "var/tmp/a", "var/a"]],
  [{ "tmp/keep<": true, "tmp<": false }, ["a", "tmp/keep/a", "var/tmp/a", "var/a"]],
  [{ "var<": true, "var/tmp": false }, ["var/a"]],
  [{ "<": false, "var/tmp<": true }, ["var/tmp/a"]],
])("%j takes %j", (filters, files) => expect(taken(filters, FILES)).toEqual(files));

it("takes paths literally", () => {
  const files = ["*", "a", "[a]", "b ", "b", "c\\", "#d", "!e", "é?", "éx"];
  const filters = Object.fromEntries(
    ["*", "[a]", "b ", "c\\", "#d", "!e", "é?"].map((path) => [path, false]),
  );
  expect(taken(filters, files)).toEqual(["a", "b", "éx"]);
});

it("lets the job's own patterns narrow what the filters take", () => {
  expect(taken({ "var<": true }, FILES, ["tmp/"])).toEqual(["var/a"]);
});

it("lets the most specific filter decide", () => {
  const anyPath = (maxLength) =>
    fc.array(fc.constantFrom("a", "b"), { minLength: 1, maxLength }).map((names) => names.join("/"));
  const anyCase = fc.tuple(fc.boolean(), fc.dictionary(anyPath(4), fc.boolean()), fc.array(anyPath(5)));
  return fc.assert(
    fc.property(anyCase, ([root, filters, folders]) => {
      const files = folders.map((folder) => `${folder}/file`);
      const expected = files.filter((file) => {
        const nearest = Object.keys(filters)
          .filter((path) => file.startsWith(`${path}/`))
          .sort()
          .at(-1);
        return nearest === undefined ? root : filters[nearest];
      });
      expect(taken({ ...filters, "<": root }, files)).toEqual(expected);
    }),
    { seed: 5, numRuns: 300 },
  );
});
