// Packs that a node writes to a target of its own. The hub learns each name before the write, and afterwards reads
// the pack's table for its index. That second step holds no bytes up, so it goes in batches.
import { MAX_PACKS_PER_REQUEST } from "../api/constants.ts";
import { hasCode } from "../errors.ts";
import type { HubRun } from "./hub-run.ts";

export type PutOwnPack = (hash: string, bytes: Uint8Array) => Promise<void>;

/** Between two batches. What a run that is killed wrote in this time, the next one writes again. */
const PAUSE_MS = 500;

export class OwnPacks {
  readonly #run: HubRun;
  readonly #write: PutOwnPack;
  readonly #written: { hash: string; size: number }[] = [];
  #indexing: Promise<void> | undefined;
  #hurry = new AbortController();

  constructor(run: HubRun, write: PutOwnPack) {
    this.#run = run;
    this.#write = write;
  }

  async put(hash: string, bytes: Uint8Array): Promise<void> {
    const { api, params, signal, send } = this.#run;
    if (!(await send(() => api.announcePack({ params: { ...params, hash }, signal }))).is_needed) return;
    await send(() => this.#write(hash, bytes));
    this.#written.push({ hash, size: bytes.length });
    this.#indexing ??= this.#indexAll();
    // Its failure has stopped the run, and `indexed` reports it.
    this.#indexing.catch(() => {});
  }

  /** Resolves when the hub has been told of every pack that was put. */
  async indexed(): Promise<void> {
    this.#hurry.abort();
    await this.#indexing;
    this.#hurry = new AbortController();
  }

  async #indexAll(): Promise<void> {
    const { api, params, signal, send, clock } = this.#run;
    while (this.#written.length > 0) {
      const packs = this.#written.splice(0, MAX_PACKS_PER_REQUEST);
      await send(() => api.indexPacks({ params, body: { packs }, signal })).catch((error: unknown) => {
        // They were collected while this node slept. Invariant 2: the commit finds their blocks missing.
        if (!hasCode(error, "pack_retired")) throw error;
      });
      if (this.#written.length < MAX_PACKS_PER_REQUEST)
        await clock.sleep(PAUSE_MS, AbortSignal.any([signal, this.#hurry.signal]));
    }
    this.#indexing = undefined;
  }
}
