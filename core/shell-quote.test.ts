import { execFileSync } from "node:child_process";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { shellPath, shellQuote } from "./shell-quote.ts";

function wordsSeenByShell(line: string) {
  const env = { ...process.env, HOME: "/home/someone" };
  return execFileSync("sh", ["-c", `printf '%s\\0' ${line}`], { env, encoding: "utf8" })
    .split("\0")
    .slice(0, -1);
}

test("a shell reads a quoted word as it was written", async () => {
  const unit = fc.constantFrom(..."ab1 '\"\\$~*?#=!-./{},;\né");
  const words = await fc.sample(fc.string({ unit }), { seed: 1, numRuns: 500 });
  expect(wordsSeenByShell(words.map(shellQuote).join(" "))).toEqual(words);
});

test("a path keeps its home folder and is never an option", () => {
  const paths = ["~", "~/my files", "~/project", "-notes", "~other"];
  expect(wordsSeenByShell(paths.map(shellPath).join(" "))).toEqual([
    "/home/someone",
    "/home/someone/my files",
    "/home/someone/project",
    "./-notes",
    "~other",
  ]);
});
