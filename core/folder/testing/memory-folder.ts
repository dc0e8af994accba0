import { concatBytes } from "../../bytes.ts";
import { SnapshotReader } from "../../read/snapshot-reader.ts";
import { copyToFolder } from "../../replicate/to-folder.ts";
import { storeFailure } from "../../stores/store.ts";
import { MemorySource } from "../../testing/memory-source.ts";
import { codec, primitives } from "../../testing/primitives.ts";
import { systemClock } from "../../time.ts";
import { backUpToFolder } from "../backup.ts";
import { folderChunkSource } from "../reader.ts";

export const FORMATS = ["archive_v1", "raw_tree_v1"];
export const MIB = 1024 * 1024;
export const identity = {
  job_id: "job",
  job_name: "Job",
  run_id: "run",
  name: null,
  started_at: 1,
  source: null,
};

/** A run's folder in a map, as strict about bodies as a real store. */
export class MemoryFolder {
  objects = new Map();
  /** The keys put so far, in the order of their start. */
  puts = [];
  putsUnderWay = 0;
  bytesRead = 0;
  beforePut = (_key) => {};

  async put(key, body, sha256) {
    this.puts.push(key);
    this.putsUnderWay++;
    try {
      await this.beforePut(key);
      const parts = [];
      for await (const part of body.parts ?? [body]) parts.push(part);
      const bytes = concatBytes(parts);
      if (bytes.length !== body.length || (sha256 && primitives.sha256(bytes) !== sha256))
        throw storeFailure("unknown", `${key} is not what was announced.`);
      this.objects.set(key, bytes);
    } finally {
      this.putsUnderWay--;
    }
  }

  async get(key, { offset = 0, length = Number.POSITIVE_INFINITY } = {}) {
    const bytes = this.objects.get(key)?.slice(offset, offset + length);
    this.bytesRead += bytes?.length ?? 0;
    return bytes;
  }

  clone() {
    const objects = new Map([...this.objects].map(([key, bytes]) => [key, bytes.slice()]));
    return Object.assign(new MemoryFolder(), { objects });
  }

  keys(prefix) {
    return [...this.objects.keys()].filter((key) => key.startsWith(prefix)).sort();
  }

  text(key) {
    return new TextDecoder().decode(this.objects.get(key));
  }

  /** Changes one byte of the first place where `text` is stored as it is. */
  spoil(key, text) {
    const bytes = this.objects.get(key);
    const offset = Buffer.from(bytes).indexOf(text);
    if (offset < 0) throw new Error(`${key} does not hold that`);
    bytes[offset] ^= 1;
  }

  reader(root, options = {}) {
    return new SnapshotReader(folderChunkSource({ store: this, codec, root, ...options }), root);
  }

  async backUp(format, tree, options = {}) {
    const source = tree instanceof MemorySource ? tree : new MemorySource(tree);
    const common = { store: this, format, identity, codec, clock: systemClock };
    const result = await backUpToFolder({ ...common, source, ...options });
    return { ...result, folder: this, reader: this.reader(result.root) };
  }

  async copy(format, { reader, summary }) {
    const result = await copyToFolder(reader, { store: this, format, identity, endedAt: 2, summary, codec });
    return { ...result, summary, folder: this, reader: this.reader(result.root) };
  }
}
