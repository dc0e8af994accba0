// File lists and dropped entries exist only in the page, so a Web Worker asks the page for them.
import { HoldfastError } from "../../../core/errors.ts";
import type { ByteString } from "../../../core/names.ts";
import type { Peer } from "../threads/rpc.ts";
import { problemOf } from "./file-state.ts";
import type { Folder, Listed } from "./folder.ts";

export interface FolderMethods {
  /** The next part of the listing with this id, or nothing at its end. */
  listPart(listing: { id: number; path: ByteString }): Promise<Listed[] | undefined>;
  openFile(path: ByteString): Promise<File>;
}

export function serveFolder(folder: Folder): FolderMethods {
  const listings = new Map<number, AsyncGenerator<Listed[]>>();
  const explain = (error: unknown): never => {
    throw new HoldfastError("source_failed", problemOf(error).message);
  };
  return {
    async listPart({ id, path }) {
      const listing = listings.get(id) ?? folder.list(path);
      listings.delete(id);
      const { done, value } = await listing.next().catch(explain);
      if (done) return undefined;
      listings.set(id, listing);
      return value;
    },
    openFile: (path) => folder.open(path).catch(explain),
  };
}

export function remoteFolder(page: Pick<Peer<FolderMethods>, "call">): Folder {
  let lastId = 0;
  return {
    async *list(path) {
      const listing = { id: ++lastId, path };
      for (
        let part = await page.call("listPart", listing);
        part;
        part = await page.call("listPart", listing)
      ) {
        yield part;
      }
    },
    open: (path) => page.call("openFile", path),
  };
}
