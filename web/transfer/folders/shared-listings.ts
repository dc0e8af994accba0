import type { ByteString } from "../../../core/names.ts";
import type { Folder, Listed } from "./folder.ts";

/** When one walk is further ahead than this, the other lists for itself. */
const MAX_KEPT_ENTRIES = 20_000;

/** Lets two walks at the same time list each folder once, since listing is a large part of a browser's work. */
export class SharedListings implements Folder {
  readonly open: Folder["open"];
  readonly #folder: Folder;
  readonly #kept = new Map<ByteString, Promise<Listed[]>>();
  #keptEntries = 0;
  #isSharing = false;

  constructor(folder: Folder) {
    this.#folder = folder;
    this.open = (path) => folder.open(path);
  }

  /** Nothing listed before this is used again, so the second walk sees no state older than its own start. */
  startSharing(): void {
    this.#isSharing = true;
  }

  stopSharing(): void {
    this.#isSharing = false;
  }

  async *list(path: ByteString): AsyncGenerator<Listed[]> {
    const kept = this.#kept.get(path);
    if (kept) {
      this.#kept.delete(path);
      const listing = await kept;
      this.#keptEntries -= listing.length;
      yield listing;
    } else if (this.#isSharing && this.#keptEntries < MAX_KEPT_ENTRIES) {
      const listing = this.#listWhole(path);
      this.#kept.set(path, listing);
      yield await listing;
    } else {
      yield* this.#folder.list(path);
    }
  }

  async #listWhole(path: ByteString): Promise<Listed[]> {
    const listing: Listed[] = [];
    for await (const part of this.#folder.list(path)) listing.push(...part);
    this.#keptEntries += listing.length;
    return listing;
  }
}
