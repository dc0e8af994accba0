import * as fc from "fast-check";
import { expect, test } from "vitest";
import { comparePaths, fromBase64Url, fromText } from "../names.ts";
import { findEntries } from "./find.ts";
import { compileNamePattern } from "./name-pattern.ts";
import { jobOf, manyFiles, pagesOf } from "./testing/job.ts";
import { flatten, smallTree } from "./testing/trees.ts";

const label = ({ snapshot, entry }) => `${snapshot.run_id} ${fromBase64Url(entry.raw_path)}`;

async function find(job, options) {
  const pages = await pagesOf((cursor) => findEntries(job, { cursor, limit: 100, ...options }));
  return pages.flat().map(label);
}

test("finds every match in every snapshot, however the pages are cut", async () => {
  const history = fc
    .array(smallTree, { minLength: 1, maxLength: 3 })
    .map((trees) => [...trees, trees[0], trees[0]]);
  const paging = fc.record({ limit: fc.integer({ min: 1, max: 5 }), work: fc.constantFrom(0, 300, 1e6) });
  await fc.assert(
    fc.asyncProperty(history, paging, async (trees, options) => {
      const matches = compileNamePattern("A.B", false);
      const expected = trees.map((tree, index) =>
        [...flatten(tree).keys()]
          .filter((path) => path.endsWith("a.b"))
          .sort(comparePaths)
          .map((path) => `s${index} ${path}`),
      );
      expect(await find(await jobOf(trees), { matches, ...options })).toEqual(expected.reverse().flat());
    }),
    { seed: 4, numRuns: 80 },
  );
});

test("searches what snapshots share once, also across requests", async () => {
  const tree = { ...manyFiles(2000, (index) => `d${index % 40}/${index}`), "d7/needle": "" };
  const job = await jobOf(Array.from({ length: 10 }, (_, index) => ({ ...tree, "d9/log": `${index}` })));
  let tested = 0;
  const matches = (path) => ++tested > 0 && path.endsWith("needle");
  expect(await find(job, { matches, work: 500 })).toHaveLength(10);
  expect(tested).toBeLessThan(2 * 2000);
});

test("goes on when snapshots come and go between requests, and keeps to one when asked", async () => {
  const tree = { a1: "", a2: "" };
  const job = await jobOf([tree, tree, tree]);
  const options = { matches: compileNamePattern("a", false), limit: 3 };
  expect(await find(job, { ...options, limit: 1, runId: "s1" })).toEqual(["s1 a1", "s1 a2"]);
  const first = await findEntries(job, options);
  await job.add(tree);
  job.gone.add("s2").add("s1");
  const second = await findEntries(job, { ...options, cursor: first.next_cursor });
  expect([...first.items, ...second.items].map(label)).toEqual(["s2 a1", "s2 a2", "s1 a1", "s0 a1", "s0 a2"]);
  await expect(findEntries(job, { ...options, cursor: "e30" })).rejects.toThrow("cursor:");
});

test.each([
  ["REPORT", "docs/My report.pdf", true],
  ["docs", "docs/a.pdf", false],
  ["docs/a", "old/docs/a.pdf", true],
  ["*.PDF", "docs/a.pdf", true],
  ["*.pdf", "docs/a.pdf.bak", false],
  ["/docs/*.pdf", "docs/a.pdf", true],
  ["docs/*.pdf", "docs/deep/a.pdf", false],
  ["**/deep/?.pdf", "docs/deep/ä.pdf", true],
  ["img[0-9][!a].*", "img12.png", true],
  ["img[0-9][!a].*", "img1a.png", false],
  ["[draft]", "plan [draft].txt", true],
  ["*[2024-01]*", "bill [2024-01].pdf", true],
  ["a*b", "a\nb", true],
  ["(a+*", "(a+b)", true],
  ["café", "CAFE\u0301.txt", true],
])("the pattern %j on %j gives %s", (pattern, path, expected) => {
  expect(compileNamePattern(pattern, false)(fromText(path))).toBe(expected);
});

test("a regex never backtracks, and a wrong one is named", () => {
  expect(compileNamePattern("^(a+)+$", true)(`${"a".repeat(200)}!`)).toBe(false);
  expect(compileNamePattern("^a\\d$", true)("dir/a1")).toBe(true);
  expect(() => compileNamePattern("(", true)).toThrow("Not a regular expression");
});
