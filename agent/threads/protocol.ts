import type { ReadRequest } from "../../core/backup/source.ts";
import type { JobKey } from "../../core/crypto/job-key.ts";
import type { ErrorBody } from "../../core/errors.ts";
import type { BlockDraft } from "../../core/format/block.ts";
import type { ExtractResult } from "../../core/format/codec.ts";
import type { ChunkRef } from "../../core/format/content.ts";
import type { ByteString } from "../../core/names.ts";
import type { PackedBatch, PackedExtraction, PackedListings, PackedWrites } from "./packing.ts";

/** What a thread can be asked to do. `root` is an absolute path. */
interface Tasks {
  listFolders: {
    /** A folder without a record has an empty one. */
    input: { root: ByteString; paths: ByteString[]; records: Uint8Array[] };
    output: { listings: PackedListings; unchanged: number[][] };
  };
  readBatch: { input: { root: ByteString; requests: ReadRequest[] }; output: PackedBatch };
  sealBlock: { input: BlockDraft; output: Uint8Array };
  extractChunks: { input: PackedExtraction; output: ExtractResult };
  compress: { input: Uint8Array; output: Uint8Array };
  decompress: { input: { frame: Uint8Array; size: number }; output: Uint8Array };
  compare: {
    input: { root: ByteString; files: { path: ByteString; chunks: ChunkRef[] }[] };
    output: boolean[];
  };
  writeFiles: {
    input: { root: ByteString; files: PackedWrites; data: Uint8Array };
    output: { refusals: (string | null)[]; inexact: number };
  };
  writePart: { input: { fd: number; offset: number; data: Uint8Array }; output: null };
}

export type TaskName = keyof Tasks;
export type InputOf<Name extends TaskName> = Tasks[Name]["input"];
export type OutputOf<Name extends TaskName> = Tasks[Name]["output"];

export interface TaskRequest<Name extends TaskName = TaskName> {
  name: Name;
  input: InputOf<Name>;
  key: JobKey | undefined;
}

/** Passes on a figure that the caller can use before the task has ended. */
export type OnEarly = (figure: number) => void;

/** A thread answers in the order in which it was asked. */
export type TaskReply = { early: number } | { output: unknown } | { error: ErrorBody };

const none = (): Uint8Array[] => [];

/** The bytes in each message. They move to the other thread and are never copied. */
export const MOVED: {
  [Name in TaskName]: {
    input(input: InputOf<Name>): Uint8Array[];
    output(output: OutputOf<Name>): Uint8Array[];
  };
} = {
  listFolders: {
    input: ({ records }) => records,
    output: ({ listings }) => [new Uint8Array(listings.states.numbers.buffer)],
  },
  readBatch: { input: none, output: ({ data }) => [data] },
  sealBlock: { input: ({ bytes }) => [bytes], output: (sealed) => [sealed] },
  extractChunks: {
    input: ({ blocks, output }) => [
      ...blocks.map((block) => block.bytes),
      ...(typeof output === "number" ? [] : [output]),
    ],
    output: ({ output }) => [output],
  },
  compress: { input: (data) => [data], output: (frame) => [frame] },
  decompress: { input: ({ frame }) => [frame], output: (data) => [data] },
  compare: { input: none, output: none },
  writeFiles: { input: ({ data }) => [data], output: none },
  writePart: { input: ({ data }) => [data], output: none },
};
