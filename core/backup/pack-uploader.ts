import { TaskGroup } from "../concurrency.ts";
import { hasCode } from "../errors.ts";
import type { BlockBuilder } from "../format/block.ts";
import type { Codec } from "../format/codec.ts";
import { encodePack, PackBuilder, renewNonce, type SealedBlock } from "../format/pack.ts";
import type { Sink } from "./sink.ts";

export interface UploaderOptions {
  codec: Codec;
  sink: Sink;
  /** How many blocks may be in compression, and how many packs in upload. */
  seals: number;
  uploads: number;
  onUploaded(bytes: number): void;
}

/** Most backups end within this many blocks, and a twentieth of a second saves a twelfth of their bytes. */
const THOROUGH_BLOCKS = 16;

/** Compresses blocks and uploads them as packs, in order, in the background. */
export class PackUploader {
  readonly #options: UploaderOptions;
  readonly #sealing: Promise<SealedBlock>[] = [];
  readonly #uploads: TaskGroup;
  #pack = new PackBuilder();
  #blocks = 0;

  constructor(options: UploaderOptions) {
    this.#options = options;
    this.#uploads = new TaskGroup(options.uploads);
  }

  /** Waits only when compression or upload has fallen behind. */
  async add(block: BlockBuilder): Promise<void> {
    const { draft, summary } = block.finish(this.#options.codec.allocate);
    draft.isThorough = this.#blocks++ < THOROUGH_BLOCKS;
    const sealed = this.#options.codec.sealBlock(draft).then((bytes) => ({ ...summary, bytes }));
    // Its failure is reported when its turn comes.
    sealed.catch(() => {});
    this.#sealing.push(sealed);
    await this.#packSealed(this.#options.seals);
  }

  free(data: Uint8Array): void {
    this.#options.codec.free?.([data]);
  }

  /** Resolves when everything added is stored. */
  async finish(): Promise<void> {
    await this.#packSealed(0);
    await this.#uploadPack();
    await this.#uploads.finish();
  }

  async #packSealed(leave: number): Promise<void> {
    while (this.#sealing.length > leave) {
      this.#pack.add(await (this.#sealing.shift() as Promise<SealedBlock>));
      if (this.#pack.isFull) await this.#uploadPack();
    }
  }

  async #uploadPack(): Promise<void> {
    const { blocks } = this.#pack;
    this.#pack = new PackBuilder();
    if (blocks.length > 0) await this.#uploads.start(() => this.#upload(blocks));
  }

  async #upload(blocks: SealedBlock[]): Promise<void> {
    const { codec, sink, onUploaded } = this.#options;
    const bytes = encodePack(blocks, codec.allocate);
    codec.free?.(blocks.map((block) => block.bytes));
    try {
      await sink.putPack(await codec.sha256(bytes), bytes);
    } catch (error) {
      // An earlier try arrived, and was collected while this client slept.
      if (!hasCode(error, "pack_retired")) throw error;
      renewNonce(bytes);
      await sink.putPack(await codec.sha256(bytes), bytes);
    }
    onUploaded(bytes.length);
    codec.free?.([bytes]);
  }
}
