import { folderPrefix } from "./keys.ts";
import type { Listing, TargetStore } from "./store.ts";

/** A folder in a store, with no way to change it. */
export type StoreView = Pick<TargetStore, "get" | "list">;

export interface WholeListing {
  /** Sizes by name. */
  objects: Map<string, number>;
  folders: Set<string>;
}

export function within(store: StoreView, folder: string): StoreView {
  const prefix = folderPrefix(folder);
  return {
    get: (key, range) => store.get(prefix + key, range),
    list: (inner, cursor) => store.list(prefix + inner, cursor),
  };
}

export async function* pagesOf(store: Pick<StoreView, "list">, folder: string): AsyncGenerator<Listing> {
  let cursor: string | undefined;
  do {
    const page = await store.list(folder, cursor);
    yield page;
    cursor = page.cursor;
  } while (cursor !== undefined);
}

export async function listAll(store: Pick<StoreView, "list">, folder: string): Promise<WholeListing> {
  const all: WholeListing = { objects: new Map(), folders: new Set() };
  for await (const page of pagesOf(store, folder)) {
    for (const { name, size } of page.objects) all.objects.set(name, size);
    for (const name of page.folders) all.folders.add(name);
  }
  return all;
}
