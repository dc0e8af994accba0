import type { ByteString } from "../names.ts";
import type { AbridgedListing, Listing, Source } from "./source.ts";

type Listed = Listing | AbridgedListing;

/** How far the listing may run ahead of the walk, and by how much it is topped up. */
const ENTRIES_AHEAD = 2048;
const ENTRIES_PER_REFILL = 512;
const FOLDERS_PER_CALL = 64;
const CALLS_AT_ONCE = 3;
/** So many files that a listing left out take the memory of one entry. */
const UNCHANGED_PER_ENTRY = 16;

export interface QueuedFolder<Opened> {
  path: ByteString;
  /** From the cache. */
  record?: Uint8Array;
  /** Also names the folders inside that the walk will enter, in order. Only those are ever listed. */
  open(listing: Listed): Promise<{ opened: Opened; inner: QueuedFolder<Opened>[] }>;
}

interface Place<Opened> {
  folder: QueuedFolder<Opened>;
  /** The call that is to list it. It does not fail. */
  call?: Promise<void>;
  opened?: Promise<Opened>;
  entries: number;
}

/** A walk's folders, depth first. They are listed ahead of it when the source can list several at once. */
export class FolderQueue<Opened> {
  readonly #source: Source;
  /** The next one is last. */
  readonly #places: Place<Opened>[];
  #calls = 0;
  #takenEntries = 0;

  constructor(source: Source, root: QueuedFolder<Opened>) {
    this.#source = source;
    this.#places = [{ folder: root, entries: 0 }];
  }

  async next(): Promise<Opened> {
    const place = this.#places.at(-1) as Place<Opened>;
    while (!place.opened) {
      this.#refill();
      if (place.call) await place.call;
      else place.opened = this.#open(place, this.#source.list(place.folder.path));
    }
    const opened = await place.opened;
    this.#places.pop();
    this.#takenEntries += place.entries;
    if (this.#takenEntries >= ENTRIES_PER_REFILL) this.#refill();
    return opened;
  }

  /** Nothing more is listed. */
  close(): void {
    this.#places.length = 0;
  }

  #refill(): void {
    this.#takenEntries = 0;
    while (this.#source.listSome && this.#calls < CALLS_AT_ONCE) {
      const places = this.#due();
      if (places.length === 0) return;
      this.#calls++;
      const listings = this.#source.listSome(
        places.map(({ folder }) => folder.path),
        places.map(({ folder }) => folder.record),
      );
      const call = this.#receive(places, listings);
      for (const place of places) place.call = call;
    }
  }

  #due(): Place<Opened>[] {
    const due: Place<Opened>[] = [];
    let ahead = 0;
    for (let index = this.#places.length - 1; index >= 0; index--) {
      const place = this.#places[index] as Place<Opened>;
      if (!place.call && !place.opened) due.push(place);
      ahead += place.entries;
      if (ahead >= ENTRIES_AHEAD || due.length === FOLDERS_PER_CALL) break;
    }
    return due;
  }

  /** A failure is reported when its folder's turn comes. */
  async #receive(places: Place<Opened>[], call: Promise<Listed[]>): Promise<void> {
    const { length } = await call.catch(() => places);
    const opening = places.slice(0, length).map((place, index) => {
      const listing = call.then((listings) => listings[index] as Listed);
      place.opened = this.#open(place, listing);
      return place.opened;
    });
    await Promise.allSettled(opening);
    for (const place of places) place.call = undefined;
    this.#calls--;
    this.#refill();
  }

  async #open(place: Place<Opened>, pending: Promise<Listed>): Promise<Opened> {
    const listing = await pending;
    place.entries = 1 + weightOf(listing);
    const { opened, inner } = await place.folder.open(listing);
    const index = inner.length > 0 ? this.#places.lastIndexOf(place) : -1;
    if (index >= 0) {
      const sooner = this.#places.splice(index);
      for (const folder of inner.toReversed()) this.#places.push({ folder, entries: 0 });
      for (const other of sooner) this.#places.push(other);
    }
    return opened;
  }
}

function weightOf(listing: Listed): number {
  if (Array.isArray(listing)) return listing.length;
  return listing.kind === "abridged"
    ? listing.entries.length + listing.unchanged.length / UNCHANGED_PER_ENTRY
    : 0;
}
