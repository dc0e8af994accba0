import { expect, test } from "vitest";
import { type ByteString, fromText } from "../../core/names.ts";
import { isUnsafeOnWindows } from "./windows-names.ts";

test("paths, streams, devices and aliases are unsafe", () => {
  const names = [
    "..\\up",
    "C:",
    "file:stream",
    "nul",
    "CON.txt",
    "com1 .log",
    "LPT²",
    "dot.",
    ".. ",
    "a\tb",
    "a?",
  ];
  expect(names.map(fromText).filter((name) => !isUnsafeOnWindows(name))).toEqual([]);
  expect(isUnsafeOnWindows("\xff" as ByteString)).toBe(true);
});

test("ordinary names are safe", () => {
  expect([".git", "console.log", "com10", "é 日本.txt"].map(fromText).filter(isUnsafeOnWindows)).toEqual([]);
});
