import { expect, test } from "vitest";
import { RecordReader, RecordWriter } from "./folder-record.ts";

const [BLOCK, OTHER_BLOCK] = ["ab".repeat(16), "cd".repeat(16)];
const PAGE = { id: "ee".repeat(32), size: 9, block: BLOCK };

function add(writer, name) {
  writer.add({ name, size: 3, stamp: `of ${name}` }, [{ id: name.repeat(64), size: 3, block: BLOCK }]);
}

function recordOf(names, pages) {
  const writer = new RecordWriter();
  for (const name of names) add(writer, name);
  writer.pages.push(...pages);
  return writer.encode();
}

test.each([
  ["nothing changed", "ace", [PAGE], true],
  ["a file is gone", "ae", [PAGE], false],
  ["a file is new", "abce", [PAGE], false],
  ["a page is new", "ace", [{ ...PAGE, id: "ff".repeat(32) }], false],
  ["a page has moved", "ace", [{ ...PAGE, block: OTHER_BLOCK }], false],
  ["a page is gone", "ace", [], false],
])("a record that keeps files equals a fresh one when %s", (_, names, pages, repeats) => {
  const earlier = recordOf("ace", [PAGE]);
  const [reader, writer] = [new RecordReader(earlier), new RecordWriter()];
  for (const name of names) {
    const offset = reader.offsetOf(name, `of ${name}`);
    if (offset === undefined) {
      add(writer, name);
    } else {
      reader.passOn([offset], { takeChunk() {} });
      writer.keep(reader, [offset]);
    }
  }
  writer.pages.push(...pages);
  expect(writer.repeats(earlier)).toBe(repeats);
  expect(writer.encode()).toEqual(recordOf(names, pages));
});
