import { createHash } from "node:crypto";
import { z } from "zod";
import type { Page, PageQuery } from "../../core/api/schemas/common.ts";
import type { HistoryItem } from "../../core/api/schemas/packages.ts";
import { decodeCursor, encodeCursor } from "../../core/cursor.ts";
import { hasCode } from "../../core/errors.ts";
import { diffIndexes } from "../../core/patch/diff.ts";
import { nameOfIndex } from "../../core/patch/index-text.ts";
import { patchText } from "../../core/patch/patch-text.ts";
import { indexOfItem, type SnapshotIndex } from "../../core/patch/snapshot-index.ts";
import { type Digests, measure } from "../../core/patch/text.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import type { HistoryRow } from "../../durable-objects/job/packages/history.ts";
import type { IndexRecord } from "../../durable-objects/job/schema.ts";
import type { JobContext } from "../http/handlers.ts";
import { openSnapshots, type Snapshots } from "../snapshots/open.ts";
import { hubCodec } from "../storage/codec.ts";

export const hubDigests: typeof hubCodec & Digests = { ...hubCodec, startSha256: () => createHash("sha256") };

// Work is counted in entries. Naming a snapshot also takes subrequests, however small it is.
const WORK_PER_REQUEST = 150_000;
const WORK_PER_SNAPSHOT = 5000;
/** One index is hashed within one request's 30 seconds. */
const MAX_NAMED_ENTRIES = 500_000;

/** The names of a job's indexes. Each is worked out when it is first asked for, which spares the backups. */
export class History {
  readonly #object: ReturnType<typeof jobObject>;
  readonly #snapshots: Snapshots;
  /** An encrypted job's indexes get only their heads. */
  readonly #canRead: boolean;

  constructor(context: JobContext) {
    this.#object = jobObject(context);
    this.#snapshots = openSnapshots(context);
    this.#canRead = context.job.encryption === null;
  }

  async list({ cursor, limit }: PageQuery): Promise<Page<HistoryItem>> {
    const after = cursor ? decodeCursor(cursor, z.tuple([z.number(), z.string()])) : undefined;
    const rows = await this.#object.listHistory(after, limit + 1);
    const count = Math.max(1, Math.min(limit, affordable(rows)));
    const items: HistoryItem[] = [];
    for (const { run_id, pinned } of rows.slice(0, count)) {
      const row = pinned?.index ? pinned : await this.#name(run_id).catch(unlessGone);
      if (row) items.push(itemOf(row));
    }
    const last = rows.length > count ? rows[count - 1] : undefined;
    return { items, next_cursor: last ? encodeCursor([last.time_at, last.run_id]) : null };
  }

  /** Names the snapshots before it first, as far as the work of one request reaches. */
  async item(runId: string): Promise<HistoryItem> {
    const earlier = await this.#object.unpinnedBefore(runId, WORK_PER_REQUEST / WORK_PER_SNAPSHOT);
    for (const { run_id } of earlier.slice(0, affordable(earlier)).reverse())
      await this.#name(run_id).catch(unlessGone);
    return itemOf(await this.#name(runId));
  }

  async index(runId: string): Promise<SnapshotIndex> {
    return this.#indexOf(await this.item(runId));
  }

  async #indexOf(item: HistoryItem): Promise<SnapshotIndex> {
    return indexOfItem((await this.#snapshots.reader(item.run_id)).reader, item, hubDigests);
  }

  async #name(runId: string): Promise<IndexRecord> {
    const { row, predecessor, entries } = await this.#object.pinIndex(runId);
    if (row.index !== null || entries > MAX_NAMED_ENTRIES || !this.#canRead) return row;
    const index = await this.#indexOf(row);
    const name = await nameOfIndex(index, hubDigests).catch(unlessUnreadable);
    if (name === undefined) return row;
    const namePatch = async (base: IndexRecord): Promise<string> =>
      (await measure(patchText(await diffIndexes(await this.#indexOf(base), index, hubDigests)), hubDigests))
        .name;
    const patch = (predecessor && (await namePatch(predecessor).catch(unlessUnreadable))) ?? null;
    await this.#object.nameIndex(row.run_id, name, patch);
    return { ...row, index: name, patch };
  }
}

export function itemOf({ run_id, time_at, index, predecessor, patch }: IndexRecord): HistoryItem {
  return { run_id, time_at, index, predecessor, patch };
}

/** How many of these one request can name. */
function affordable(rows: HistoryRow[]): number {
  let work = 0;
  const end = rows.findIndex(({ pinned, entries }) => {
    if (!pinned?.index) work += WORK_PER_SNAPSHOT + (entries > MAX_NAMED_ENTRIES ? 0 : entries);
    return work > WORK_PER_REQUEST;
  });
  return end < 0 ? rows.length : end;
}

function unlessGone(error: unknown): undefined {
  if (!hasCode(error, "snapshot_gone", "not_found")) throw error;
}

/** One snapshot that cannot be read must not keep the others from their names. */
function unlessUnreadable(error: unknown): undefined {
  if (!hasCode(error, "data_damaged", "unsupported_format", "copy_too_large", "store_failed", "node_offline"))
    unlessGone(error);
}
