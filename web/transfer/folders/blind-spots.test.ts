import { expect, test } from "vitest";
import { runSummary } from "../../../core/api/schemas/runs.ts";
import { PathPatterns } from "../../../core/ignore/patterns.ts";
import { fromText } from "../../../core/names.ts";
import { blindSpotOf } from "./blind-spots.ts";

// As Chromium 156 on Linux lists a real folder through a handle.
const HIDDEN = [
  "a.lnk",
  "a.LNK",
  "a.url",
  "a.scf",
  "a.{abc}",
  "a~",
  "~$a.docx",
  " a",
  "a ",
  "a.",
  "..a",
  "a:b",
  "a?b",
  "a*b",
  'a"b',
  "a<b",
  "a|b",
  "a\\b",
  "a\nb",
  "a\u200db",
  "con",
  "nul.txt",
  "desktop.ini",
  "thumbs.db",
];
const SHOWN = [".a", "a b", "a.cfg", "a.dll", "a.ini", "a.exe", "console", "ä"];

function hiddenOf(names, userAgent) {
  const patterns = PathPatterns.of(blindSpotOf("handle", userAgent).patterns.map(fromText));
  return names.filter((name) => patterns.matches(fromText(`folder/${name}`), false));
}

test("the patterns match the names that a handle hides, and no others", () => {
  expect(hiddenOf([...HIDDEN, ...SHOWN], "X11; Linux")).toEqual(HIDDEN);
  expect(hiddenOf(SHOWN, "Windows NT")).toEqual(["a.cfg", "a.dll", "a.ini"]);
});

test("the longest caveat fits in a run's summary", () => {
  expect(runSummary.shape.caveat.safeParse(blindSpotOf("handle", "Windows NT").caveat).success).toBe(true);
});
