import type { ReadBatch } from "../../../core/backup/source.ts";
import type { JobKey } from "../../../core/crypto/job-key.ts";
import type { BlockDraft } from "../../../core/format/block.ts";
import {
  type Codec,
  createCodec,
  type ExtractRequest,
  type ExtractResult,
} from "../../../core/format/codec.ts";
import { loadPrimitives } from "./local-codec.ts";
import { type Comparison, compareFiles, type FileRead, readFiles } from "./read-files.ts";
import { moving, Peer } from "./rpc.ts";

let codec: Promise<Codec>;

const methods = {
  async start({ zstd, key }: { zstd: Uint8Array; key: JobKey | undefined }): Promise<void> {
    codec = loadPrimitives(zstd).then((primitives) => createCodec(primitives, key));
    await codec;
  },
  async read(reads: FileRead[]): Promise<ReadBatch> {
    const batch = await readFiles(reads, await codec);
    return moving(batch, batch.data);
  },
  compare: async (files: Comparison[]): Promise<boolean[]> => compareFiles(files, await codec),
  async seal(draft: BlockDraft): Promise<Uint8Array> {
    const sealed = await (await codec).sealBlock(draft);
    return moving(sealed, sealed);
  },
  async extract(request: ExtractRequest): Promise<ExtractResult> {
    const result = await (await codec).extractChunks(request);
    return moving(result, result.output);
  },
};

export type HelperMethods = typeof methods;

new Peer(self, methods);
