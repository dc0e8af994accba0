import { gzipSync } from "fflate";
import { type Api, connectionFailure } from "../api/client.ts";
import {
  MAX_EXPANDED_BYTES,
  MAX_POSTED_BYTES,
  MAX_RANGE_PIECES,
  type SyncList,
} from "../api/schemas/packages.ts";
import { HoldfastError, hasCode } from "../errors.ts";
import type { Incoming } from "../package/assemble.ts";
import { PieceTable } from "../package/piece-table.ts";
import { PIECE_KINDS, type PieceKind } from "../package/pieces.ts";
import { type Index, readIndex } from "../patch/index-text.ts";
import type { Digests } from "../patch/text.ts";
import { type RetryOptions, withRetry } from "../retry.ts";
import { formatCount } from "../units.ts";

const RANGE_BYTES = 8 * 1024 * 1024;
/** Fetching this much that is not needed costs less than another request. */
const GAP_BYTES = 128 * 1024;

export interface JobOnHub extends RetryOptions {
  api: Api;
  jobId: string;
}

/** A whole answer, tried again if it breaks off. */
export function download(hub: JobOnHub, request: () => Promise<Response>): Promise<Uint8Array> {
  return withRetry(hub, async () => {
    const bytes = await (await request()).arrayBuffer().catch((error: unknown) => {
      throw connectionFailure(hub.api.url, error, hub.signal);
    });
    return new Uint8Array(bytes);
  });
}

/** A snapshot on the sending hub, as the receiver sees it: an index and a numbered list of pieces. */
export class Sender implements Incoming {
  readonly index: Index;
  readonly list: SyncList;
  fetchedBytes = 0;
  readonly #hub: JobOnHub;
  readonly #digests: Digests;
  readonly #offer: () => Promise<SyncList>;
  readonly #tables = { meta: new PieceTable("size"), data: new PieceTable("size") };
  /** By row. All are needed, and in no particular order. */
  #metas: Promise<Map<number, Uint8Array>> | undefined;

  private constructor(
    hub: JobOnHub,
    digests: Digests,
    index: Index,
    list: SyncList,
    offer: () => Promise<SyncList>,
  ) {
    this.#hub = hub;
    this.#digests = digests;
    this.index = index;
    this.list = list;
    this.#offer = offer;
  }

  static async open(hub: JobOnHub, runId: string, offered: Uint8Array, digests: Digests): Promise<Sender> {
    const { api, signal } = hub;
    const params = { job_id: hub.jobId, run_id: runId };
    const body = fitOffer(offered);
    const offer = (): Promise<SyncList> => withRetry(hub, () => api.offerIndex({ params, body, signal }));
    const list = await offer();
    const text = await download(hub, () => api.downloadIndex({ params, signal }));
    if ((await digests.sha256(text)) !== list.index) throw wrongHash(hub, `the index ${list.index}`);
    const sender = new Sender(hub, digests, await readIndex(() => [text]), list, offer);
    for (let start = 0; start < list.count; start += MAX_RANGE_PIECES) {
      const { items } = await sender.#withList((params) =>
        withRetry(hub, () => api.listSyncPieces({ params, query: { start }, signal })),
      );
      for (const { kind, id, size } of items) sender.#tables[kind].add(id, { size });
    }
    return sender;
  }

  sizeOf(kind: PieceKind, id: string): number {
    return this.#tables[kind].get(this.#tables[kind].find(id), "size");
  }

  async readMeta(id: string): Promise<Uint8Array> {
    const { meta } = this.#tables;
    this.#metas ??= this.#fetch(
      "meta",
      Array.from({ length: meta.length }, (_, row) => row),
    );
    return (await this.#metas).get(meta.find(id)) as Uint8Array;
  }

  async readChunks(ids: string[]): Promise<Uint8Array[]> {
    const rows = ids.map((id) => this.#tables.data.find(id));
    const fetched = await this.#fetch(
      "data",
      rows.toSorted((left, right) => left - right),
    );
    return rows.map((row) => fetched.get(row) as Uint8Array);
  }

  explainMissing(count: number): HoldfastError {
    return new HoldfastError(
      "pieces_missing",
      `${formatCount(count, "piece is", "pieces are")} neither in the sender's list nor readable at the receiver. Verify the receiver's newest snapshot.`,
      { details: { missing: count } },
    );
  }

  async #fetch(kind: PieceKind, rows: number[]): Promise<Map<number, Uint8Array>> {
    const { api, signal } = this.#hub;
    const table = this.#tables[kind];
    const first = kind === PIECE_KINDS[0] ? 0 : this.#tables.meta.length;
    const fetched = new Map<number, Uint8Array>();
    for (const [start, end] of rangesOf(rows, (row) => table.get(row, "size"))) {
      const query = { start: first + start, end: first + end };
      const bytes = await this.#withList((params) =>
        download(this.#hub, () => api.readSyncPieces({ params, query, signal })),
      );
      this.fetchedBytes += bytes.length;
      for (let [row, offset] = [start, 0]; row < end; row++) {
        const piece = bytes.subarray(offset, offset + table.get(row, "size"));
        if ((await this.#digests[kind === "meta" ? "sha256" : "chunkId"](piece)) !== table.id(row))
          throw wrongHash(this.#hub, `${kind}/${table.id(row)}`);
        fetched.set(row, piece);
        offset += piece.length;
      }
    }
    return fetched;
  }

  /** The hub forgets a list in time. The same offer makes the same list again. */
  async #withList<Result>(
    request: (params: { job_id: string; list_id: string }) => Promise<Result>,
  ): Promise<Result> {
    const params = { job_id: this.#hub.jobId, list_id: this.list.list_id };
    try {
      return await request(params);
    } catch (error) {
      if (!hasCode(error, "not_found")) throw error;
      await this.#offer();
      return request(params);
    }
  }
}

/** An index that is too large to post is not offered. That costs meta objects only: stored chunks are still not fetched. */
function fitOffer(index: Uint8Array): Uint8Array {
  const packed =
    index.length > 0 && index.length <= MAX_EXPANDED_BYTES ? gzipSync(index, { level: 1 }) : undefined;
  return packed && packed.length <= MAX_POSTED_BYTES ? packed : new Uint8Array();
}

/** Half-open ranges that cover the sorted rows. */
function rangesOf(rows: number[], sizeOf: (row: number) => number): [number, number][] {
  const ranges: [number, number][] = [];
  let bytes = 0;
  for (const row of rows) {
    const range = ranges.at(-1);
    if (range && row < range[1]) continue;
    let gap = 0;
    for (let between = range?.[1] ?? row; between < row && gap <= GAP_BYTES; between++)
      gap += sizeOf(between);
    bytes += gap + sizeOf(row);
    if (range && gap <= GAP_BYTES && bytes <= RANGE_BYTES && row - range[0] < MAX_RANGE_PIECES)
      range[1] = row + 1;
    else {
      ranges.push([row, row + 1]);
      bytes = sizeOf(row);
    }
  }
  return ranges;
}

function wrongHash({ api }: JobOnHub, what: string): HoldfastError {
  return new HoldfastError("data_damaged", `What ${api.url} sent as ${what} does not match its hash.`);
}
