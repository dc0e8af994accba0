// Times a diff of two indexes of 100,000 and of a million entries, read from files: node test/bench/patch.ts
import { createWriteStream, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { sha256 } from "../../agent/codec/primitives.ts";
import { digests, openIndex } from "../../agent/disk/packages.ts";
import type { ByteString } from "../../core/names.ts";
import { diffIndexes } from "../../core/patch/diff.ts";
import { indexText } from "../../core/patch/index-text.ts";
import type { IndexEntry } from "../../core/patch/lines.ts";
import { patchText } from "../../core/patch/patch-text.ts";
import { measure } from "../../core/patch/text.ts";

const PER_FOLDER = 1000;
const folder = mkdtempSync(join(tmpdir(), "holdfast-bench-patch-"));

/** In the later index, one file in a hundred is edited, and another renamed. */
async function writeIndex(count: number, isLater: boolean): Promise<string> {
  const padded = (number: number): string => String(number).padStart(7, "0");
  const dir = (path: string): IndexEntry => ({
    path: path as ByteString,
    kind: "dir",
    meta: sha256(""),
    chunks: [],
  });
  async function* entries(): AsyncGenerator<IndexEntry[]> {
    yield [dir("")];
    for (let first = 0; first < count; first += PER_FOLDER) {
      const files = Array.from({ length: PER_FOLDER - 1 }, (_, at): IndexEntry => {
        const change = isLater ? at % 100 : -1;
        const hash = sha256(`${first + at}${change === 1 ? " edited" : ""}`);
        const path = `${padded(first)}/${padded(at)}${change === 2 ? ".renamed" : ""}` as ByteString;
        return { path, kind: "file", meta: hash, chunks: [hash] };
      });
      yield [dir(padded(first)), ...files];
    }
  }
  const path = join(folder, `${count}-${isLater}`);
  await pipeline(indexText({ head: { predecessor: null, time: 0 }, entries })(), createWriteStream(path));
  return path;
}

/** Processor time, which other programs disturb less than the clock's. */
async function timeDiff(count: number): Promise<number> {
  const [earlier, later] = [await writeIndex(count, false), await writeIndex(count, true)];
  const start = process.cpuUsage();
  const patch = await diffIndexes(await openIndex(earlier), await openIndex(later), digests);
  const { lines } = await measure(patchText(patch), digests);
  const { user, system } = process.cpuUsage(start);
  const seconds = (user + system) / 1e6;
  const peak = `${Math.round(process.resourceUsage().maxRSS / 1024)} MiB at most so far`;
  console.log(
    `${count.toLocaleString("en").padStart(9)} entries: ${seconds.toFixed(2)} s, ${lines} lines, ${peak}`,
  );
  return seconds;
}

try {
  // Without a warm-up the smaller case would pay for compilation, and flatter the ratio.
  await timeDiff(20_000);
  const small = await timeDiff(100_000);
  console.log(`ratio: ${((await timeDiff(1_000_000)) / small).toFixed(1)}`);
} finally {
  rmSync(folder, { recursive: true });
}
