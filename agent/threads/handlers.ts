import { readBatch } from "../../core/backup/read-batch.ts";
import type { Codec } from "../../core/format/codec.ts";
import { hasChunks } from "../disk/compare.ts";
import { listFolders } from "../disk/list-folders.ts";
import { diskPath } from "../disk/paths.ts";
import { readRange } from "../disk/read-range.ts";
import { writeFiles, writePart } from "../disk/write-files.ts";
import { packBatch, packListings, unpackExtraction, unpackWrites } from "./packing.ts";
import type { InputOf, OnEarly, OutputOf, TaskName } from "./protocol.ts";

export const HANDLERS: {
  [Name in TaskName]: (
    input: InputOf<Name>,
    codec: Codec,
    onEarly: OnEarly,
  ) => OutputOf<Name> | Promise<OutputOf<Name>>;
} = {
  listFolders({ root, paths, records }) {
    let unchanged: number[][] = [];
    const listings = packListings((pack) => {
      const folders = listFolders(root, paths, records, pack);
      unchanged = folders.map((folder) => folder.unchanged);
      return folders.map(({ listing }) => listing);
    });
    return { listings, unchanged };
  },
  readBatch: async ({ root, requests }, codec, onCut) =>
    packBatch(
      await readBatch(requests, (request, target) => readRange(root, request, target), codec, { onCut }),
    ),
  sealBlock: (draft, codec) => codec.sealBlock(draft),
  extractChunks: (request, codec) => codec.extractChunks(unpackExtraction(request)),
  compress: (data, codec) => codec.compress(data),
  decompress: ({ frame, size }, codec) => codec.decompress(frame, size),
  async compare({ root, files }, codec) {
    const verdicts: boolean[] = [];
    for (const { path, chunks } of files) verdicts.push(await hasChunks(diskPath(root, path), chunks, codec));
    return verdicts;
  },
  writeFiles: ({ root, files, data }) => writeFiles(root, unpackWrites(files), data),
  writePart({ fd, offset, data }) {
    writePart(fd, offset, data);
    return null;
  },
};
