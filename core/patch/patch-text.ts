import { isoTime } from "../time.ts";
import {
  formatHashes,
  formatLine,
  formatPath,
  invalidIndex,
  type Line,
  parseHashes,
  parseLine,
  parsePath,
  quotePath,
} from "./lines.ts";
import { mapGroups, type Paired } from "./streams.ts";
import { type Head, parseHead, readBody, readHead, type Text, writeText } from "./text.ts";

/** A line of the base and the line that replaces it. In a move, their paths differ. */
export type Edit = Paired<Line>;

export interface Patch {
  /** The name of the index that it applies to. */
  base: string;
  /** Of that index, and of the one that it makes. */
  heads: [Head, Head];
  /** In the order of their lines, a move at its new place. Each call starts anew. */
  edits(): AsyncIterable<Edit[]>;
}

const WAS = " was ";
const HEAD_LINE = /^=index:([0-9a-f]*),(\S+) was ([0-9a-f]*),(\S+)$/;

export function patchText({ base, heads, edits }: Patch): () => AsyncGenerator<Uint8Array> {
  const [before, after] = heads.map(({ predecessor, time }) => `${predecessor ?? ""},${isoTime(time)}`);
  async function* body(): AsyncGenerator<string[]> {
    yield [`=index:${after}${WAS}${before}`];
    yield* mapGroups(edits(), formatEdit);
  }
  return () => writeText("PATCH", { predecessor: base, time: heads[1].time }, body());
}

export async function readPatch(text: Text, maxLineBytes?: number): Promise<Patch> {
  const { predecessor: base } = await readHead("PATCH", text);
  let first: string | undefined;
  for await (const lines of readBody(text, maxLineBytes)) {
    [first] = lines;
    if (first !== undefined) break;
  }
  const [, name = "", time = "", oldName = "", oldTime = ""] = HEAD_LINE.exec(first ?? "") ?? [];
  const [before, after] = [parseHead(oldName, oldTime), parseHead(name, time)];
  if (!base || !before || !after) throw invalidIndex('The patch names no base, or lacks its "=index:" line.');
  return {
    base,
    heads: [before, after],
    edits: () => mapGroups(readBody(text, maxLineBytes), (line) => (line === first ? [] : [parseEdit(line)])),
  };
}

function formatEdit([before, after]: Edit): string {
  if (!before || !after) return `${before ? "-" : "+"}${formatLine((before ?? after) as Line)}`;
  return before.path === after.path
    ? `=${formatLine(after)}${WAS}${formatHashes(before.hashes)}`
    : `>${formatLine(after)}${WAS}${formatPath(before.path)}`;
}

function parseEdit(text: string): Edit {
  const [sign, rest] = [text.charAt(0), text.slice(1)];
  if (sign === "-") return [parseLine(rest), undefined];
  if (sign === "+") return [undefined, parseLine(rest)];
  // A path may hold " was ", but neither "=" nor a hash does.
  const was = rest.indexOf(WAS, rest.indexOf("="));
  const after = parseLine(was < 0 ? rest : rest.slice(0, was));
  const old = rest.slice(was + WAS.length);
  if (was >= 0 && sign === "=") return [{ ...after, hashes: parseHashes(old, after) }, after];
  if (was >= 0 && sign === ">") return [{ ...after, path: parsePath(old) }, after];
  throw invalidIndex(`The patch's line for ${quotePath(after.path)} is malformed.`);
}
