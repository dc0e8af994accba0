import { expect, test } from "vitest";
import { progressLine } from "./progress.ts";

const progress = { doneBytes: 250e6, totalBytes: 1e9, detail: "12 files" };

test("the line drops its last parts to fit", () => {
  expect(progressLine(progress, 25e6, 79)).toBe(
    "[##.......]  25%  250 MB of 1.0 GB  30 s left  25.0 MB/s  12 files",
  );
  expect(progressLine(progress, 25e6, 39)).toBe("[##......]  25%  250 MB of 1.0 GB");
});

test("without a total there is no bar, and a source that grew stops at 100%", () => {
  expect(progressLine({ ...progress, totalBytes: undefined }, 0, 79)).toBe("250 MB  12 files");
  expect(progressLine({ ...progress, totalBytes: 1e6 }, 1, 20)).toBe("[########] 100%");
});
