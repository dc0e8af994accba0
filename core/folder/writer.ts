import type { RunSummary } from "../api/schemas/runs.ts";
import type { FlatEntry } from "../backup/content-writer.ts";
import { throwIfCancelled } from "../concurrency.ts";
import { HoldfastError } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import type { SnapshotIdentity } from "../format/manifest.ts";
import type { ByteString } from "../names.ts";
import { ArchiveWriter } from "./archive-writer.ts";
import { type CheckedManifest, encodeDocument, type FolderIndex, readClaim } from "./documents.ts";
import { EntriesWriter } from "./entries.ts";
import {
  COMPLETE_NAME,
  type CompleteMark,
  ENTRIES_NAME,
  type FolderClaim,
  type FolderFormat,
  type FolderManifest,
  MANIFEST_NAME,
} from "./layout.ts";
import { type FolderStore, INDEX_NAME, unlessNew } from "./objects.ts";
import type { FileStream, PayloadWriter, Put } from "./payload.ts";
import { RawWriter } from "./raw-writer.ts";

/** A file up to this size is held until it is whole. */
const HELD_FILE_BYTES = 8 * 1024 * 1024;
/** Quoted, it still fits what a reader takes of complete.json. */
const MAX_SPARE_BYTES = 400 * 1024;

export interface FolderOptions {
  store: FolderStore;
  format: FolderFormat;
  identity: SnapshotIdentity;
  codec: Codec;
  /** The folder holds a complete but damaged copy of the same snapshot. */
  overwrites?: boolean;
  signal?: AbortSignal;
}

/** Writes one folder copy. A file's content comes before its entry. */
export class FolderWriter {
  readonly #options: FolderOptions;
  readonly #onUploaded: (bytes: number) => void;
  readonly #payload: PayloadWriter;
  readonly #entries: EntriesWriter;
  #held: Uint8Array[] = [];
  #stream: FileStream | undefined;

  constructor(options: FolderOptions, onUploaded: (bytes: number) => void) {
    const { format, codec } = options;
    this.#options = options;
    this.#onUploaded = onUploaded;
    this.#payload = format === "archive_v1" ? new ArchiveWriter(this.#put, codec) : new RawWriter(this.#put);
    this.#entries = new EntriesWriter(codec);
  }

  /**
   * Claims the folder, lets `fill` add the entries, and completes the copy, giving its stored bytes.
   * Whatever fails, complete.json is not written, and no write is under way afterwards.
   */
  async run(fill: () => Promise<{ root: string; summary: RunSummary; ended_at: number }>): Promise<number> {
    await this.#claimFolder();
    try {
      return await this.#complete(await fill());
    } catch (error) {
      await Promise.allSettled([this.dropFile()]);
      await this.#payload.settle();
      throwIfCancelled(this.#options.signal);
      throw error;
    }
  }

  /** Optional for a small file. */
  async beginFile(path: ByteString, size: number): Promise<void> {
    await this.dropFile();
    if (size > HELD_FILE_BYTES) this.#stream = await this.#payload.stream(path, size);
  }

  /** The caller may free `data` afterwards. */
  async write(data: Uint8Array): Promise<void> {
    if (this.#stream) await this.#stream.write(data);
    else this.#held.push(new Uint8Array(data));
  }

  async dropFile(): Promise<void> {
    await this.#takeFile().stream?.abandon();
  }

  async addEntry(path: ByteString, entry: FlatEntry): Promise<void> {
    const { stream, held } = this.#takeFile();
    const location =
      stream && entry.kind === "file"
        ? await stream.finish(entry)
        : await this.#payload.add(path, entry, held);
    await this.#entries.add({ path, entry, location });
  }

  #takeFile(): { stream: FileStream | undefined; held: Uint8Array[] } {
    const file = { stream: this.#stream, held: this.#held };
    this.#stream = undefined;
    this.#held = [];
    return file;
  }

  get #claim(): FolderClaim {
    const { format, identity } = this.#options;
    return { format, version: 1, job_id: identity.job_id, run_id: identity.run_id };
  }

  /** Only this run's own stump may be written over. */
  async #claimFolder(): Promise<void> {
    const { store, signal } = this.#options;
    const { job_id, run_id } = this.#claim;
    throwIfCancelled(signal);
    const owner = await readClaim(store).catch(unlessNew);
    if (owner && (owner.job_id !== job_id || owner.run_id !== run_id))
      throw new HoldfastError("conflict", `The folder for the run ${run_id} holds another run's backup.`);
    if (!this.#options.overwrites && (await store.get(COMPLETE_NAME).catch(unlessNew)))
      throw new HoldfastError("conflict", `The folder for the run ${run_id} already holds a complete copy.`);
    await store.put(MANIFEST_NAME, encodeDocument(this.#claim, 2));
  }

  async #complete(outcome: Pick<FolderManifest, "root" | "summary" | "ended_at">): Promise<number> {
    const { store, codec, identity, signal } = this.#options;
    const payload = await this.#payload.finish();
    const entries = await this.#entries.finish();
    const indexBytes = encodeDocument({ entries: entries.index, parts: payload.parts } satisfies FolderIndex);
    const index = { size: indexBytes.length, sha256: await codec.sha256(indexBytes) };
    let stored_bytes = payload.storedBytes + entries.bytes.length + index.size;
    await this.#put(ENTRIES_NAME, entries.bytes);
    await this.#put(INDEX_NAME, indexBytes, index.sha256);

    const manifest: FolderManifest & CheckedManifest = { ...identity, ...this.#claim, ...outcome, index };
    const manifestBytes = encodeDocument(manifest, 2);
    const manifest_sha256 = await codec.sha256(manifestBytes);
    stored_bytes += manifestBytes.length;
    await store.put(MANIFEST_NAME, manifestBytes, manifest_sha256);
    throwIfCancelled(signal);
    const mark: CompleteMark = { run_id: identity.run_id, manifest_sha256, stored_bytes };
    if (manifestBytes.length <= MAX_SPARE_BYTES)
      mark.spare_manifest = new TextDecoder().decode(manifestBytes);
    await store.put(COMPLETE_NAME, encodeDocument(mark, 2));
    return stored_bytes;
  }

  readonly #put: Put = async (key, body, sha256) => {
    const { length } = body;
    throwIfCancelled(this.#options.signal);
    await this.#options.store.put(key, body, sha256);
    this.#onUploaded(length);
  };
}
