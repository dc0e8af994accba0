import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { AllowedFolders } from "./allowed-folders.ts";

const top = realpathSync(mkdtempSync(join(tmpdir(), "holdfast-allowed-")));
afterAll(() => rmSync(top, { recursive: true }));
for (const folder of ["data/docs", "data/home/config", "data/etc", "data/links", "data-other", "secret/deep"])
  mkdirSync(join(top, folder), { recursive: true });
writeFileSync(join(top, "data/etc/hooks.yaml"), "");
for (const [link, target] of [
  ["data/out", "../secret/deep"],
  ["data/dangling", "../secret/not-yet"],
  ["data/loop", "loop"],
  ["data/to-config", "home/config"],
  ["data/links/etc", "../etc"],
  ["alias", "data"],
])
  symlinkSync(target, join(top, link));
const folders = new AllowedFolders(
  [`${top}/alias`],
  [`${top}/data/home/config`, `${top}/data/links/etc/hooks.yaml`],
);
const refused = (text) =>
  expect.objectContaining({ details: { kind: "config" }, message: expect.stringContaining(text) });

test.each([
  ["data", "data"],
  ["alias/docs/", "data/docs"],
  ["data/docs/../docs/./new/deeper", "data/docs/new/deeper"],
  ["data/..dots", "data/..dots"],
])("%s is allowed, as %s", (path, real) => {
  expect(folders.forReading(`${top}/${path}`)).toBe(`${top}/${real}`);
});

test.each([
  "",
  "data-other",
  "data/../secret",
  "data/out",
  "data/out/new",
  "data/out/..",
  "data/out/../docs",
  "data/missing/../../secret",
  "data/missing/../out",
  "data/dangling",
  "data/dangling/new",
  "data/loop",
  "data/docs\0",
])("%j is refused", (path) => {
  expect(() => folders.forReading(`${top}/${path}`)).toThrow(refused("--allow"));
  expect(() => folders.forWriting(`${top}/${path}`)).toThrow(refused("--allow"));
});

test("a relative path is refused, even where it would lead into an allowed folder", () => {
  expect(() => new AllowedFolders(["."], []).forReading("agent")).toThrow(refused("--allow"));
});

test("the agent's own files can be read, but neither they nor the way to them can be written", () => {
  for (const path of [
    "data",
    "data/home",
    "data/home/config/new",
    "data/to-config",
    "data/etc",
    "data/links",
  ]) {
    expect(folders.forReading(`${top}/${path}`)).toContain(`${top}/data`);
    expect(() => folders.forWriting(`${top}/${path}`), path).toThrow(refused("its own configuration"));
  }
  expect(folders.forWriting(`${top}/data/home`, "job")).toBe(`${top}/data/home`);
  expect(() => folders.forWriting(`${top}/data/home/config`, "job")).toThrow(
    refused("its own configuration"),
  );
});
