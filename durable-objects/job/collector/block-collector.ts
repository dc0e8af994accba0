import { gt } from "drizzle-orm";
import { BlockSet } from "../chunks/block-set.ts";
import { removeBlock } from "../chunks/chunk-index.ts";
import { recountPack } from "../chunks/packs.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { blocks, holds } from "../schema.ts";

const HOLDS_PER_STEP = 500;
const HOLD_BYTES_PER_STEP = 4 * 1024 * 1024;
const BLOCKS_PER_STEP = 20_000;
const REMOVED_CHUNKS_PER_STEP = 10_000;

/** Kept in memory only: after a restart the pass begins again. */
interface Pass {
  releases: number;
  marked: BlockSet;
  lastHold: number;
  lastBlock: number;
}

/**
 * Takes the blocks that nothing holds out of the index, by mark and sweep.
 *
 * Invariants 2 and 4: it runs beside backups without a lock. A hold never changes and a new one has
 * the highest id, so each step first marks the holds that have come since the last, and sweeps only
 * when none is left, in the same transaction.
 */
export class BlockCollector implements Chore {
  readonly name = "collection";
  readonly #context: Context;
  #pass: Pass | undefined;

  constructor(context: Context) {
    this.#context = context;
  }

  dueAt(): number | undefined {
    const { releases, collected, mending } = this.#context.records.job();
    // A block that nothing holds may be about to stand in for a flawed one.
    return releases > collected && !mending ? AT_ONCE : undefined;
  }

  step(): void {
    const { records, transact } = this.#context;
    const pass = this.#pass ?? {
      releases: records.job().releases,
      marked: new BlockSet(),
      lastHold: 0,
      lastBlock: 0,
    };
    // A step that fails leaves no pass behind, as its progress was rolled back.
    this.#pass = undefined;
    const isDone = transact(() => {
      if (!this.#mark(pass) || !this.#sweep(pass)) return false;
      records.updateBookkeeping({ collected: pass.releases, to_compact: Object.keys(records.job().targets) });
      return true;
    });
    if (!isDone) this.#pass = pass;
  }

  /** Whether every hold is marked. */
  #mark(pass: Pass): boolean {
    const { db } = this.#context;
    let bytes = 0;
    for (let count = 0; count < HOLDS_PER_STEP && bytes < HOLD_BYTES_PER_STEP; ) {
      const rows = db
        .select()
        .from(holds)
        .where(gt(holds.id, pass.lastHold))
        .orderBy(holds.id)
        .limit(50)
        .all();
      if (rows.length === 0) return true;
      for (const hold of rows) {
        pass.marked.addEncoded(hold.blocks);
        pass.lastHold = hold.id;
        bytes += hold.blocks.length;
        count++;
      }
    }
    return false;
  }

  /** Whether every block has been looked at. */
  #sweep(pass: Pass): boolean {
    const context = this.#context;
    const rows = context.db
      .select({ number: blocks.number, pack: blocks.pack })
      .from(blocks)
      .where(gt(blocks.number, pass.lastBlock))
      .orderBy(blocks.number)
      .limit(BLOCKS_PER_STEP)
      .all();
    const thinned = new Set<number>();
    let removedChunks = 0;
    for (const { number, pack } of rows) {
      pass.lastBlock = number;
      if (pass.marked.has(number)) continue;
      thinned.add(pack);
      removedChunks += removeBlock(context, number);
      if (removedChunks >= REMOVED_CHUNKS_PER_STEP) break;
    }
    for (const pack of thinned) recountPack(context, pack);
    return rows.length < BLOCKS_PER_STEP && removedChunks < REMOVED_CHUNKS_PER_STEP;
  }
}
