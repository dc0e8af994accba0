import * as fc from "fast-check";
import { expect, test } from "vitest";
import { equalBytes } from "../bytes.ts";
import { encodeMessage, framesOf, MessageReader } from "./wire.ts";

const frames = (message) => [...framesOf(encodeMessage(message))];
const readAll = (list, reader = new MessageReader()) =>
  list.map((frame) => reader.read(frame)).filter((message) => message !== undefined);

test("any nesting of bytes, gaps and keys that look like marks comes back as it was", () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(fc.string({ unit: "binary" }), fc.integer(), fc.constant(null), fc.uint8Array()),
      fc.array(fc.oneof(tie("value"), fc.constant(undefined)), { maxLength: 4 }),
      fc.dictionary(fc.constantFrom("$", "$$", "$a", "a", ""), tie("value"), { noNullPrototype: true }),
    ),
  }));
  fc.assert(
    fc.property(value, (sent) => void expect(readAll(frames({ sent }))).toEqual([{ sent }])),
    { seed: 1 },
  );
});

test("a small message may pass between the frames of a large one, and a stray rest is dropped", () => {
  const bytes = new Uint8Array(300_000).map((_, index) => index % 251);
  const [first, ...rest] = frames({ bytes });
  const [small, large, ...more] = readAll([...rest, first, ...frames({ small: true }), ...rest]);
  expect([small, more]).toEqual([{ small: true }, []]);
  expect(equalBytes(large.bytes, bytes)).toBe(true);
});

test("too much is refused by the sender, and by the reader before it allocates", () => {
  expect(() => encodeMessage([new Uint8Array(19 << 20)])).toThrow("17 MiB");
  expect(() => readAll([Uint8Array.of(0, 255, 255, 255, 255, 0)])).toThrow("too large");
});
