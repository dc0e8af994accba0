import { folderPrefix } from "./keys.ts";
import type { TargetStore } from "./store.ts";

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

export async function listAll(store: Pick<StoreView, "list">, folder: string): Promise<WholeListing> {
  const all: WholeListing = { objects: new Map(), folders: new Set() };
  let cursor: string | undefined;
  do {
    const page = await store.list(folder, cursor);
    for (const { name, size } of page.objects) all.objects.set(name, size);
    for (const name of page.folders) all.folders.add(name);
    cursor = page.cursor;
  } while (cursor !== undefined);
  return all;
}
