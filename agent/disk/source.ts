import { type BigIntStats, lstatSync, opendirSync } from "node:fs";
import type {
  AbridgedListing,
  Listing,
  OnCut,
  ReadBatch,
  ReadRequest,
  Source,
} from "../../core/backup/source.ts";
import { copiesOf } from "../../core/bytes.ts";
import { HoldfastError } from "../../core/errors.ts";
import type { Metadata } from "../../core/format/entry.ts";
import { type ByteString, ROOT_PATH, toText } from "../../core/names.ts";
import { unpackBatch, unpackListings } from "../threads/packing.ts";
import type { Pool } from "../threads/pool.ts";
import { causeOf } from "./errno.ts";
import { metadataOf } from "./file-state.ts";
import { diskPath, resolveRoot } from "./paths.ts";

const NO_RECORD = new Uint8Array();

/** A folder on a disk. It is listed and read on the pool. */
export class DiskSource implements Source {
  /** Absolute, with links resolved. */
  readonly path: ByteString;
  readonly keyId: string | undefined;
  readonly #rootStats: BigIntStats;
  readonly #pool: Pool;

  /** Fails unless `folder` can be listed. */
  constructor(folder: string, pool: Pool) {
    this.#pool = pool;
    this.keyId = pool.key?.id;
    try {
      this.path = resolveRoot(folder);
      this.#rootStats = lstatSync(diskPath(this.path, ROOT_PATH), { bigint: true });
      opendirSync(diskPath(this.path, ROOT_PATH)).closeSync();
    } catch (error) {
      throw new HoldfastError("source_failed", `Cannot back up the folder ${folder}: ${causeOf(error)}.`);
    }
  }

  async root(): Promise<Metadata> {
    return metadataOf(this.#checkRoot());
  }

  async list(path: ByteString): Promise<Listing> {
    return (await this.listSome([path], []))[0] as Listing;
  }

  async listSome(
    paths: ByteString[],
    records: (Uint8Array | undefined)[],
  ): Promise<(Listing | AbridgedListing)[]> {
    const listed = await this.#pool.run("listFolders", {
      root: this.path,
      paths,
      records: copiesOf(records.map((record) => record ?? NO_RECORD)),
    });
    const listings = unpackListings(listed.listings);
    if (listings.some((listing) => (Array.isArray(listing) ? listing.some(isVanished) : isVanished(listing))))
      this.#checkRoot();
    return listings.map((entries, index) => {
      const [record, unchanged = []] = [records[index], listed.unchanged[index]];
      return record && unchanged.length > 0 && Array.isArray(entries)
        ? { kind: "abridged", entries, record, unchanged }
        : entries;
    });
  }

  async read(requests: ReadRequest[], onCut?: OnCut): Promise<ReadBatch> {
    const batch = unpackBatch(await this.#pool.run("readBatch", { root: this.path, requests }, onCut));
    if (batch.results.some(isVanished)) this.#checkRoot();
    return batch;
  }

  /** When the whole source is moved or unmounted, its files have not merely vanished. */
  #checkRoot(): BigIntStats {
    const stats = lstatSync(diskPath(this.path, ROOT_PATH), { bigint: true, throwIfNoEntry: false });
    if (stats?.dev === this.#rootStats.dev && stats.ino === this.#rootStats.ino) return stats;
    throw new HoldfastError(
      "source_failed",
      `The folder ${toText(this.path)} was removed, replaced or unmounted during the backup.`,
    );
  }
}

function isVanished({ kind }: { kind: string }): boolean {
  return kind === "vanished";
}
