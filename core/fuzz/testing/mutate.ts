// One mutator for every format, binary or text. The same seed gives the same mutant.

const latin1 = (text) => Buffer.from(text, "latin1");

/** Lengths and counts at their edges: fixed-size, as varints, and in tar's base 256. */
const NUMBERS = ["00", "01", "7f", "80", "ff", "ffff", "00000000", "ffffff7f", "ffffffff", "00000080"]
  .concat("ffffffff0f", "ffffffffffffff0f", "ff".repeat(10), "80".repeat(12), "800000000000ffffffffffff")
  .map((hex) => Buffer.from(hex, "hex"));
const NUMERALS = ["0", "-1", "1", "60", "256", "65536", "2147483648", "4294967296", "77777777777"]
  .concat("9007199254740991", "9007199254740993", "1e400", "0.5", "9".repeat(400))
  .map(latin1);
const WORDS = [
  "null",
  "true",
  "[]",
  "{}",
  '""',
  '"__proto__"',
  "constructor",
  "..",
  "../",
  "/",
  "\0",
  "\n",
  "\r",
]
  .concat(
    "\xff",
    "\xef\xbb\xbf",
    "\xed\xa0\x80",
    "\\ud800",
    "%",
    "%00",
    "\\",
    '"',
    " ",
    "\t",
    ":",
    ",",
    "-",
    "=",
    "|",
  )
  .concat(
    "[",
    "]",
    "{",
    "}",
    "(",
    ")",
    "<",
    "*",
    "**/",
    "?",
    "#",
    "!",
    "&a ",
    "*a ",
    "- ",
    '{"a":',
    "L",
    "W",
    "(a*)*",
  )
  .map(latin1);

/** Gives whole numbers below its argument. */
export function seededRandom(seed) {
  let state = seed;
  return (below) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * below);
  };
}

/** `others` lend their parts. */
export function mutate(sample, others, random) {
  let bytes = Buffer.from(sample);
  const pick = (items) => items[random(items.length)];
  // Headers and tables lie at the ends.
  const place = () => {
    const near = random(Math.min(bytes.length, 200));
    return pick([near, Math.max(0, bytes.length - 1 - near), random(bytes.length), random(bytes.length)]);
  };
  const splice = (at, length, added) =>
    Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + length)]);
  const overwrite = (added, at = place()) => splice(at, added.length, added);
  const part = (of = bytes, at = random(of.length)) => of.subarray(at, at + 1 + random(pick([4, 40, 600])));
  const repeated = (piece) =>
    Buffer.alloc(piece.length * pick([2, 2, 20, 20, 300, 6000]), piece.length ? piece : 0);
  const replaceMatch = (pattern, make) => {
    const match = pick([...bytes.toString("latin1").matchAll(pattern)]);
    return match ? splice(match.index, match[0].length, make(latin1(match[0]))) : bytes;
  };
  const steps = [
    (at = place()) => overwrite([bytes[at] ^ (1 << random(8))], at),
    (at = place()) => overwrite([bytes[at] + random(9) - 4], at),
    () => overwrite([random(256)]),
    () => overwrite(pick(NUMBERS)),
    () => splice(place(), 1, pick(NUMBERS)),
    () => splice(place(), random(3), pick(WORDS)),
    () => splice(place(), 0, repeated(pick(WORDS))),
    () => splice(place(), 1 + random(pick([2, 30, 600])), []),
    () => bytes.subarray(0, place()),
    () => splice(place(), 0, part(Buffer.from(pick(others)))),
    () => overwrite(part()),
    (at = place()) => splice(at, 0, repeated(part(bytes, at).subarray(0, 12))),
    () => replaceMatch(/\d+/g, () => pick(NUMERALS)),
    () => replaceMatch(/\d+/g, (digits) => Buffer.alloc(digits.length, pick(["0", "7", "9"]))),
    () =>
      replaceMatch(/"[^"]*"|\[[^[\]]*\]|\{[^{}]*\}|\w+/g, () => pick(pick([WORDS.slice(0, 8), NUMERALS]))),
    () => replaceMatch(/(?<![^\n])[^\n]*\n/g, (line) => pick([[], Buffer.concat([line, line])])),
  ];
  for (let left = pick([1, 1, 1, 2, 3, 8]); left > 0; left--) bytes = pick(steps)();
  // With a buffer of its own, as from a store.
  return new Uint8Array(bytes);
}
