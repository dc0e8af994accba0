import type { ReadBatch } from "../../../core/backup/source.ts";
import type { BlockDraft } from "../../../core/format/block.ts";
import type { Codec, ExtractRequest, ExtractResult } from "../../../core/format/codec.ts";
import { loadCodec } from "./local-codec.ts";
import { type Comparison, compareFiles, type FileRead, readFiles } from "./read-files.ts";
import { moving, Peer } from "./rpc.ts";

let codec: Promise<Codec>;

const methods = {
  async start(zstd: Uint8Array): Promise<void> {
    codec = loadCodec(zstd);
    await codec;
  },
  async read(reads: FileRead[]): Promise<ReadBatch> {
    const batch = await readFiles(reads);
    return moving(batch, batch.data);
  },
  compare: (files: Comparison[]): Promise<boolean[]> => compareFiles(files),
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
