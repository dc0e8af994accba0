import { expect, test } from "vitest";
import { joinSpans } from "../../../core/browse/join-spans.ts";

function span(version_id: string | null, newest: number, oldest: number) {
  const label = (at: number) => ({ run_id: `run-${at}`, name: null, ended_at: at });
  return {
    entry: null,
    version_id,
    newest: label(newest),
    oldest: label(oldest),
    snapshot_count: newest - oldest + 1,
  };
}

test("neighbours of one version become one span, and a version that came back stays apart", () => {
  const pieces = [span("a", 9, 8), span("a", 7, 6), span(null, 5, 5), span(null, 4, 3), span("a", 2, 1)];
  expect(joinSpans(pieces)).toEqual([span("a", 9, 6), span(null, 5, 3), span("a", 2, 1)]);
  expect(pieces[0]).toEqual(span("a", 9, 8));
});
