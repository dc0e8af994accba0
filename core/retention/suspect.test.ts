import { expect, test } from "vitest";
import { suspectReason } from "./suspect.ts";

const MB = 1_000_000;
const size = ([source_files, source_bytes]) => ({ source_files, source_bytes });
const judge = (current, ...predecessors) => suspectReason(size(current), predecessors.map(size));

test.each([
  [
    "an unmounted source",
    [
      [0, 0],
      [100, MB],
    ],
    "It holds no files, while an earlier snapshot held 100 files.",
  ],
  [
    "the loss of the only file",
    [
      [0, 0],
      [1, 0],
    ],
    "It holds no files, while an earlier snapshot held 1 file.",
  ],
  [
    "most files gone",
    [
      [1, MB],
      [2000, MB],
    ],
    "It holds 1 file, while an earlier snapshot held 2,000 files.",
  ],
  [
    "most bytes gone",
    [
      [90, 40 * MB],
      [100, 100 * MB],
    ],
    "It holds 40,000,000 bytes",
  ],
  [
    "a dump cut short",
    [
      [1, 80],
      [1, MB / 2],
    ],
    "It holds 80 bytes",
  ],
])("%s is suspect", (_name, sizes, sentence) => {
  expect(judge(...sizes)).toContain(sentence);
});

test.each([
  ["a first snapshot, even an empty one", [[0, 0]]],
  [
    "an empty one after an accepted empty one",
    [
      [0, 0],
      [0, 0],
      [100, MB],
      [100, MB],
    ],
  ],
  [
    "a tiny job that loses two files",
    [
      [1, MB],
      [3, 3 * MB],
    ],
  ],
  [
    "a tiny job that loses its largest file",
    [
      [2, 10],
      [3, 5000],
    ],
  ],
  [
    "exactly half",
    [
      [50, 50 * MB],
      [100, 100 * MB],
    ],
  ],
  [
    "the return from a spike",
    [
      [100, MB],
      [9000, 900 * MB],
      [100, MB],
      [100, MB],
    ],
  ],
  [
    "a size that was accepted",
    [
      [10, MB],
      [10, MB],
      [900, 90 * MB],
      [900, 90 * MB],
    ],
  ],
])("%s is not", (_name, sizes) => {
  expect(judge(...sizes)).toBeNull();
});
