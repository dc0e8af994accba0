import { hashes } from "../../core/testing/memory-destination.ts";
import { MemorySource, memoryCache } from "../../core/testing/memory-source.ts";
import type { Random } from "./platform/random.ts";
import type { World } from "./world.ts";

const PATHS = ["a", "b", "c", "docs/d", "docs/e"];

/** A folder that changes between its backups. */
export class Folder {
  readonly cache = memoryCache();
  readonly #world: World;
  readonly #files: Record<string, { content: Uint8Array; stamp: string }> = {};
  readonly #captured = new Map<string, MemorySource>();
  #writes = 0;

  constructor(world: World) {
    this.#world = world;
    for (const [index, path] of PATHS.slice(1, 4).entries()) this.#write(path, world.sharedFiles[index]);
  }

  static newContent(random: Random): Uint8Array {
    return random.fill(new Uint8Array(random.between(100, 700)));
  }

  /** Changes it, and gives it as it then is. Content that comes back meets the collector. */
  next(): MemorySource {
    const { random, sharedFiles } = this.#world;
    for (let changes = random.between(0, 2); changes > 0; changes--) {
      const path = random.pick(PATHS);
      if (random.chance(0.15) && Object.keys(this.#files).length > 2) delete this.#files[path];
      else this.#write(path, random.chance(0.5) ? random.pick(sharedFiles) : Folder.newContent(random));
    }
    return Object.assign(new MemorySource(this.#files), { codec: this.#world.codec });
  }

  /** For a run that is known before its backup begins. */
  capture(runId: string): MemorySource {
    const source = this.#captured.get(runId) ?? this.next();
    this.#captured.set(runId, source);
    this.#world.oracle.contents.set(runId, hashes(source.files()));
    return source;
  }

  #write(path: string, content: Uint8Array): void {
    this.#files[path] = { content, stamp: `write ${++this.#writes}` };
  }
}
