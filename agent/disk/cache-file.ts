import { mkdirSync } from "node:fs";
import { readdir, readFile, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import type { CacheStorage } from "../../core/backup/file-cache.ts";
import { type ByteString, toText } from "../../core/names.ts";
import { type Clock, DAY } from "../../core/time.ts";
import { sha256 } from "../codec/primitives.ts";
import { excludesFor } from "./own-excludes.ts";
import { savePrivately } from "./private-file.ts";

/** The cache folder may be shared with other things; this one inside it is the command's alone. */
const SUBFOLDER = "file-stamps";

/** One backup's cache, as a file. */
export class CacheFile implements CacheStorage {
  readonly #folder: string;
  readonly #name: string;
  readonly #source: ByteString;
  readonly #clock: Clock;

  constructor(cacheFolder: string, key: { url: string; jobId: string; source: ByteString }, clock: Clock) {
    this.#folder = join(cacheFolder, SUBFOLDER);
    this.#name = sha256(JSON.stringify([key.url, key.jobId, key.source])).slice(0, 32);
    this.#source = key.source;
    this.#clock = clock;
  }

  load(): Promise<Uint8Array | undefined> {
    return readFile(join(this.#folder, this.#name)).catch(() => undefined);
  }

  async save(parts: AsyncIterable<Uint8Array>): Promise<void> {
    await savePrivately(join(this.#folder, this.#name), parts);
    await this.#removeLeftovers();
  }

  /**
   * A pattern for the cache, if it lies in the source. Each backup rewrites it, so a home folder would
   * otherwise never be unchanged, and a restored copy is of no use.
   */
  ownExcludes(): string[] {
    try {
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    } catch {
      // Saving will fail too, and say why.
    }
    return excludesFor(toText(this.#source), [this.#folder]);
  }

  /** Those of backups that were killed while they saved. */
  async #removeLeftovers(): Promise<void> {
    for (const name of await readdir(this.#folder)) {
      if (!name.startsWith(`${this.#name}.`)) continue;
      const path = join(this.#folder, name);
      const stats = await stat(path).catch(() => undefined);
      if (stats && this.#clock.now() - stats.mtimeMs > DAY * 1000) await rm(path, { force: true });
    }
  }
}
