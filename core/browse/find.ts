import { z } from "zod";
import { id, type Page } from "../api/schemas/common.ts";
import type { ApiMatch } from "../api/schemas/entries.ts";
import { decodeCursor, encodeCursor } from "../cursor.ts";
import { hasCode } from "../errors.ts";
import { type ByteString, ROOT_PATH } from "../names.ts";
import { describeEntry } from "./entries.ts";
import { FolderMarks } from "./folder-marks.ts";
import type { PathTest } from "./name-pattern.ts";
import { type Pair, pairTrees } from "./pair-trees.ts";
import { type JobSnapshots, type OpenSnapshot, snapshotsBehind } from "./snapshots.ts";
import { type PageOptions, WORK_PER_REQUEST, WORK_PER_TREE } from "./work.ts";

/** Matching takes time in proportion to the text. */
const PATH_BYTES_PER_WORK = 64;

const marked = z.object({ run_id: id, marks: z.base64url() });
const position = z.object({
  current: marked.extend({ behind: z.string().optional() }),
  previous: marked.optional(),
  /** Continues the list of snapshots behind the current one. */
  rest: z.string().optional(),
});

/** A snapshot, and the folders in which it has matches. */
type Searched = OpenSnapshot & { marks: FolderMarks };
type Target = Searched & { behind?: ByteString; rest?: string };

export interface FindOptions extends PageOptions {
  matches: PathTest;
  /** Only this snapshot. */
  runId?: string | undefined;
}

/**
 * Matches in every snapshot, newest first. Each is walked beside the one searched before it, and what
 * they share is passed over unless it held a match. The cursor carries that knowledge, so a further
 * snapshot costs only its changes and its matches, however many requests the search takes.
 */
export async function findEntries(snapshots: JobSnapshots, options: FindOptions): Promise<Page<ApiMatch>> {
  const { cursor, limit, matches, work = WORK_PER_REQUEST } = options;
  const start = cursor ? decodeCursor(cursor, position) : undefined;
  const items: ApiMatch[] = [];
  let previous = await reopen(snapshots, start?.previous);
  let spent = 0;

  /** Whether the search of this snapshot came to its end. It moves the target's `behind` along. */
  const search = async (target: Target, earlier: Searched | undefined): Promise<boolean> => {
    const { reader, label, marks, behind } = target;
    const top: Pair = { path: ROOT_PATH, before: await earlier?.reader.root(), after: await reader.root() };
    const visit = ({ path, after }: Pair): "all" | "changed" | "none" => {
      if (after?.kind !== "dir") return "none";
      return earlier?.marks.mayHave(path) ? "all" : "changed";
    };
    for await (const steps of pairTrees(top, { before: earlier?.reader, after: reader, behind, visit })) {
      for (const { path, after, work: stepWork } of steps) {
        const isMatch = after !== undefined && matches(path);
        if (spent > work || (isMatch && items.length === limit)) return false;
        if (isMatch) {
          items.push({ snapshot: label, entry: describeEntry(path, after) });
          marks.markAbove(path);
        }
        target.behind = path;
        spent += stepWork + path.length / PATH_BYTES_PER_WORK;
      }
    }
    spent += 2 * WORK_PER_TREE;
    return true;
  };

  for await (const target of targetsOf(snapshots, start, options.runId)) {
    if (spent > work || !(await search(target, previous))) {
      const current = { ...encodeMarked(target), behind: target.behind };
      const next = { current, previous: previous && encodeMarked(previous), rest: target.rest };
      return { items, next_cursor: encodeCursor(next) };
    }
    previous = target;
  }
  return { items, next_cursor: null };
}

async function* targetsOf(
  snapshots: JobSnapshots,
  start: z.infer<typeof position> | undefined,
  onlyRunId: string | undefined,
): AsyncGenerator<Target> {
  if (start) {
    const current = await reopen(snapshots, start.current);
    if (current) yield { ...current, behind: start.current.behind as ByteString, rest: start.rest };
    if (start.rest === undefined) return;
  } else if (onlyRunId !== undefined) {
    yield { ...(await snapshots.reader(onlyRunId)), marks: new FolderMarks() };
    return;
  }
  for await (const { cursor, ...snapshot } of snapshotsBehind(snapshots, start?.rest)) {
    yield { ...snapshot, marks: new FolderMarks(), rest: cursor };
  }
}

/** Nothing, when the snapshot was deleted between two requests. */
async function reopen(
  snapshots: JobSnapshots,
  saved: z.infer<typeof marked> | undefined,
): Promise<Searched | undefined> {
  try {
    return saved && { ...(await snapshots.reader(saved.run_id)), marks: new FolderMarks(saved.marks) };
  } catch (error) {
    if (hasCode(error, "not_found", "snapshot_gone")) return undefined;
    throw error;
  }
}

function encodeMarked({ label, marks }: Searched): z.infer<typeof marked> {
  return { run_id: label.run_id, marks: marks.encode() };
}
