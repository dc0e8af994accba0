import { mapOrdered, throwIfCancelled } from "../concurrency.ts";
import type { Entry, FileEntry } from "../format/entry.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { type Piece, planWindows, readingAhead, type Wanted, type Window } from "../read/windows.ts";
import type { Destination, FileWriter, Placement } from "./destination.ts";
import type { RestoreReport } from "./report.ts";
import type { WriteStep } from "./steps.ts";

export interface FileStep extends WriteStep {
  entry: FileEntry;
  /** Clears what has its place. Called once the content is at hand, so that a failed read costs nothing. */
  makeWay?: () => Promise<void>;
}

export interface WriteOptions {
  reader: SnapshotReader;
  destination: Destination;
  report: RestoreReport;
  windowBytes: number;
  windows: number;
  signal?: AbortSignal;
  onAdvance(): void;
}

export function placementOf<Kind extends Entry>(step: WriteStep & { entry: Kind }): Placement<Kind> {
  return { path: step.path, entry: step.entry, exists: step.action !== "add" };
}

/** Fetches, checks and writes files, several windows at once. A damaged file is never written. */
export async function writeFiles(
  options: WriteOptions,
  groups: AsyncIterable<FileStep[]> | Iterable<FileStep[]>,
): Promise<void> {
  const { reader, windowBytes, windows, signal } = options;
  const large = new LargeFile(options);
  const work = async (read: () => Promise<Window<FileStep>>): Promise<Window<FileStep> | undefined> => {
    throwIfCancelled(signal);
    const window = await read();
    // The parts of a large file are written in order, below.
    if (window.pieces.some((piece) => piece.item.entry.size > windowBytes)) return window;
    await writeSmall(options, window);
    return undefined;
  };
  try {
    for await (const window of mapOrdered(
      readingAhead(reader, planWindows(reader, wantedOf(groups), windowBytes)),
      windows,
      work,
    )) {
      if (window) await large.write(window);
      options.onAdvance();
    }
  } finally {
    await large.abort();
  }
}

async function* wantedOf(
  groups: AsyncIterable<FileStep[]> | Iterable<FileStep[]>,
): AsyncGenerator<Wanted<FileStep>[]> {
  for await (const steps of groups)
    yield steps.map((item) => ({ item, content: item.entry.content, size: item.entry.size }));
}

async function writeSmall(
  { destination, report }: WriteOptions,
  { pieces, data }: Window<FileStep>,
): Promise<void> {
  const intact: Piece<FileStep>[] = [];
  for (const piece of pieces) {
    if (piece.failure) report.problem(piece.item.path, "damaged", piece.failure);
    else intact.push(piece);
  }
  for (const { item } of intact) if (item.makeWay) await item.makeWay();
  const refusals = await destination.writeFiles(
    intact.map(({ item, start }) => ({ ...placementOf<FileEntry>(item), start })),
    data,
  );
  for (const [index, { item }] of intact.entries()) {
    const refusal = refusals[index];
    if (refusal) report.problem(item.path, "skip", refusal);
    else report.count(item);
  }
}

/** The file whose parts are arriving. */
class LargeFile {
  readonly #options: WriteOptions;
  #step: FileStep | undefined;
  /** Unset once the file has failed; its remaining parts are dropped. */
  #writer: FileWriter | undefined;
  #written = 0;

  constructor(options: WriteOptions) {
    this.#options = options;
  }

  async write({ pieces, data }: Window<FileStep>): Promise<void> {
    const { destination, report } = this.#options;
    const { item, offset, length, isLast, failure } = pieces[0] as Piece<FileStep>;
    const isFirst = this.#step !== item;
    this.#step = item;
    if (!isFirst && !this.#writer) return;
    if (failure) {
      report.problem(item.path, "damaged", failure);
      return this.abort();
    }
    const isWritten = await report.attempt(item.path, async () => {
      await item.makeWay?.();
      this.#writer ??= await destination.createFile(placementOf<FileEntry>(item));
      await this.#writer.write(offset, data);
      if (isLast) await this.#writer.finish();
    });
    if (!isWritten) return this.abort();
    this.#written += length;
    report.doneBytes += length;
    if (!isLast) return;
    this.#forget();
    report.count(item);
  }

  async abort(): Promise<void> {
    const writer = this.#writer;
    this.#forget();
    await writer?.abort();
  }

  #forget(): void {
    this.#options.report.doneBytes -= this.#written;
    this.#written = 0;
    this.#writer = undefined;
  }
}
