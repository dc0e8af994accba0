import { constants } from "node:os";
import { expect, test } from "vitest";
import { fromText } from "../../core/names.ts";
import { problemOf } from "./read-range.ts";

const problemWith = (code: keyof typeof constants.errno) =>
  problemOf(Object.assign(new Error(code), { code, errno: -constants.errno[code] }), fromText("file"));

test("a bad sector spoils one file, but a lack of descriptors or memory ends the backup", () => {
  expect(problemWith("EIO")).toEqual({ kind: "unreadable", message: "i/o error" });
  expect(() => problemWith("EMFILE")).toThrow("Cannot read file: too many open files.");
  expect(() => problemWith("ENOMEM")).toThrow("Cannot read file: not enough memory.");
});
