import type { RunProgress } from "../../../core/api/schemas/runs.ts";
import type { Codec } from "../../../core/format/codec.ts";

export type BackupProgress = RunProgress & {
  /** Known to the hub already, or compressed away. */
  savedBytes: number;
  sentBytes: number;
};

/**
 * The engine counts a byte as done once it is read, which on a slow line is long before it is sent.
 * Saved and sent bytes together are what has really been dealt with.
 */
export class ProgressMeter {
  /** Handed to compression: as it went in, until it comes out smaller. */
  #toSend = 0;

  watching(codec: Codec): Codec {
    const sealBlock: Codec["sealBlock"] = async (draft) => {
      const { length } = draft.bytes;
      this.#toSend += length;
      const block = await codec.sealBlock(draft);
      this.#toSend -= length - block.length;
      return block;
    };
    return { ...codec, sealBlock };
  }

  measure(progress: RunProgress, uploadingBytes: number): BackupProgress {
    const savedBytes = Math.max(0, progress.done_bytes - this.#toSend);
    return { ...progress, savedBytes, sentBytes: progress.transfer_bytes + uploadingBytes };
  }
}
