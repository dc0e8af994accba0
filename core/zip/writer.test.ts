import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { describeWithPython, hasPython, hasUnzip, testWithUnzip } from "./testing/readers.ts";
import { ZipWriter } from "./writer.ts";

const folder = mkdtempSync(join(tmpdir(), "holdfast-zip-"));
afterAll(() => rmSync(folder, { recursive: true }));

const fileEntry = (path, size) => ({ path, kind: "file", size, mode: undefined, modifiedAt: 1_700_000_000 });
const text = new TextEncoder().encode("end");

test.skipIf(!hasUnzip || !hasPython)("holds more than 65,535 entries", () => {
  const entries = Array.from({ length: 66_000 }, (_, index) => fileEntry(`f${index}`, text.length));
  const zip = new ZipWriter(crc32);
  const content = entries.flatMap((entry) => zip.write(entry, text));
  const file = join(folder, "many.zip");
  writeFileSync(file, Buffer.concat([...content, ...entries.map((entry) => zip.list(entry)), zip.finish()]));
  expect(testWithUnzip(file)).toContain("No errors");
  const listed = describeWithPython(file);
  expect(listed).toHaveLength(66_000);
  expect(listed.at(-1)).toMatchObject({ name: "f65999", text: "end" });
});

test.skipIf(!hasUnzip || !hasPython)("holds a file past 4 GiB, and entries behind it", () => {
  const zeros = new Uint8Array(2 ** 24);
  const entries = [fileEntry("huge", 2 ** 32 + zeros.length), fileEntry("behind", text.length)];
  const file = join(folder, "huge.zip");
  const descriptor = openSync(file, "w");
  let position = 0;
  // The zeros are left as a hole.
  const put = (parts) => {
    for (const part of parts)
      position += part === zeros ? part.length : writeSync(descriptor, part, { position });
  };
  const zip = new ZipWriter(crc32);
  for (let left = entries[0].size; left > 0; left -= zeros.length) put(zip.write(entries[0], zeros));
  put([...zip.write(entries[1], text), ...entries.map((entry) => zip.list(entry)), zip.finish()]);
  closeSync(descriptor);
  expect(testWithUnzip(file, "behind")).toContain("No errors");
  expect(describeWithPython(file)).toMatchObject([
    { name: "huge", size: entries[0].size },
    { name: "behind", text: "end" },
  ]);
});

test("refuses to finish when the directory does not match the content", () => {
  const zip = new ZipWriter(crc32);
  zip.write(fileEntry("a", text.length), text);
  expect(() => zip.finish()).toThrow("do not match");
  zip.list(fileEntry("a", 4));
  expect(() => zip.finish()).toThrow("do not match");
});
