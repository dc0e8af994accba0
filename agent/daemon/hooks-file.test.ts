import { expect, test } from "vitest";
import { parseHooks } from "./hooks-file.ts";

const FILE =
  "007: &shared\n  before: |\n    echo é\n    true\n  after: true\n  timeout: 10m\nBüro: *shared\n";
const parse = (text) => parseHooks(Buffer.from(text), "hooks.yaml");

test.each([
  ["plain", Buffer.from(FILE)],
  ["with a mark and CRLF", Buffer.from(`\ufeff${FILE.replaceAll("\n", "\r\n")}`)],
  ["in UTF-16", Buffer.from(`\ufeff${FILE}`, "utf16le")],
])("a file that is %s gives each job its commands", (_, bytes) => {
  const hooks = parseHooks(bytes, "hooks.yaml");
  for (const job of ["007", "Büro".normalize("NFD")])
    expect(hooks(job)).toEqual({ before: "echo é\ntrue", after: "true", timeout: 600 });
  expect(hooks("constructor")).toBeUndefined();
});

test("a file of comments has no jobs", () => {
  expect(parse("---\n# db:\n")("db")).toBeUndefined();
});

test.each([
  ["db:\n  befor: dump", 'line 2: "befor" is unknown'],
  ["db:\n  before: a\n  timeout: 10", "line 3: timeout must be a duration"],
  ["db:\n  before: [dump, all]", "line 2: before must be a command"],
  ["db:\n  after:\n", "line 2: after must be a command"],
  ["\nbefore: dump", "line 2: Expected before, after or timeout"],
  ["db:\n  before: a\ndb:\n  after: b", "line 3: "],
  ["db:\n\tbefore: a", "line 2: "],
  ["db:\n  before: ! dump", "line 2: "],
  ["- db", "line 1: Expected a job's name"],
  [Buffer.from("db:\n  before: echo é", "latin1"), "line 2: This is not UTF-8"],
])("the mistake in %j is named with its line", (text, message) => {
  expect(() => parse(text)).toThrow(`hooks.yaml, ${message}`);
});
