// The hosted store of an embedded hub, read from its files. Miniflare keeps each object in a blob with
// a random name, and the keys in an SQLite database.
import { copyFileSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { damaged, HoldfastError, messageOf } from "../../core/errors.ts";
import { folderPrefix } from "../../core/stores/keys.ts";
import type { Listing } from "../../core/stores/store.ts";
import type { StoreView } from "../../core/stores/view.ts";
import { openLocalStore } from "../stores/local-store.ts";

const BUCKETS = "state/r2";
const DATABASES = "miniflare-R2BucketObject";
const BLOBS = "store/blobs";

type ObjectRow = { key: string; blob_id: string; size: number };

export function isHubFolder(path: string): boolean {
  return existsSync(join(path, BUCKETS, DATABASES));
}

export async function openHubFolder(path: string): Promise<StoreView> {
  const rows = await readRows(join(path, BUCKETS, DATABASES));
  const files = openLocalStore(join(path, BUCKETS), null);
  const blobs = new Map(rows.map(({ key, blob_id }) => [key, `${BLOBS}/${blob_id}`]));
  const listings = listingsOf(rows);
  return {
    list: async (folder) => listings.get(folderPrefix(folder)) ?? { objects: [], folders: [] },
    async get(key, range) {
      const blob = blobs.get(key);
      return blob === undefined ? undefined : files.get(blob, range);
    },
  };
}

/** From copies, since SQLite writes beside a database even to read it. */
async function readRows(folder: string): Promise<ObjectRow[]> {
  const { DatabaseSync } = await import("node:sqlite").catch(() => {
    throw new HoldfastError("usage", "Reading a hub's data folder takes Node 22.13 or newer.");
  });
  const scratch = mkdtempSync(join(tmpdir(), "holdfast-keys-"));
  try {
    const names = readdirSync(folder).filter((name) => /^[0-9a-f]+\.sqlite(?:-wal)?$/.test(name));
    for (const name of names) copyFileSync(join(folder, name), join(scratch, name));
    return names
      .filter((name) => name.endsWith(".sqlite"))
      .flatMap((name) => {
        const database = new DatabaseSync(join(scratch, name));
        try {
          return database.prepare("select key, blob_id, size from _mf_objects").all() as ObjectRow[];
        } finally {
          database.close();
        }
      });
  } catch (error) {
    throw damaged(`The hub's list of objects in ${folder} cannot be read: ${messageOf(error)}.`);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** By the folder's prefix. */
function listingsOf(rows: ObjectRow[]): Map<string, Listing> {
  const listings = new Map<string, Listing>([["", { objects: [], folders: [] }]]);
  const listingOf = (names: string[]): Listing => {
    const prefix = names.map((name) => `${name}/`).join("");
    const known = listings.get(prefix);
    if (known) return known;
    const listing: Listing = { objects: [], folders: [] };
    listings.set(prefix, listing);
    listingOf(names.slice(0, -1)).folders.push(names.at(-1) ?? "");
    return listing;
  };
  for (const { key, size } of rows) {
    const names = key.split("/");
    listingOf(names.slice(0, -1)).objects.push({ name: names.at(-1) ?? "", size });
  }
  return listings;
}
