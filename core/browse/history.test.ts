import { expect, test } from "vitest";
import { primitives } from "../testing/primitives.ts";
import { pathHistory } from "./history.ts";
import { jobOf, pagesOf } from "./testing/job.ts";

const touched = { content: "two", mtime: { seconds: 9, nanos: 0 } };
const trees = [{ "d/f": "one" }, { "d/f": "two" }, { "d/f": touched }, { d: "" }, {}, { "d/f": "one" }];

async function history(options) {
  const job = await jobOf(trees);
  return pagesOf((cursor) => pathHistory(job, "d/f", primitives.sha256, { cursor, limit: 100, ...options }));
}

test.each([100, 1])(
  "joins snapshots with the same content and shows absences, %i to a page",
  async (limit) => {
    const spans = (await history({ limit })).flat();
    expect(
      spans.map((span) => [span.newest.run_id, span.oldest.run_id, span.snapshot_count, span.entry?.size]),
    ).toEqual([
      ["s5", "s5", 1, 3],
      ["s4", "s3", 2, undefined],
      ["s2", "s1", 2, 3],
      ["s0", "s0", 1, 3],
    ]);
    expect(spans[0].version_id).toBe(spans[3].version_id);
    expect(spans[0].version_id).not.toBe(spans[2].version_id);
  },
);

test("advances by one snapshot when no work is allowed", async () => {
  const pages = await history({ work: 0 });
  expect(pages.map(([span]) => span.newest.run_id)).toEqual(["s5", "s4", "s3", "s2", "s1", "s0"]);
});
