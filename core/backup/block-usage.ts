/** Stored bytes that the snapshot does not use, as a share of those that it does. */
const TOLERATED_WASTE = 0.25;
/** Well under the tolerance, so that the extra pass is rare. */
const WASTE_AFTER_RENEWAL = 0.15;
const NEGLIGIBLE_WASTE_BYTES = 16 * 1024;
/** Younger blocks are left alone, so that the first edits to a folder send only what changed. */
const MIN_AGE = 3;

/** A block, and how much of it the snapshot in the making uses. */
export interface BlockUse {
  id: string;
  rawSize: number;
  age: number;
  /** A chunk counts each time that it is used, so this may pass `rawSize`. */
  usedBytes: number;
}

/**
 * The blocks whose remaining chunks should be stored again. The collector frees only whole blocks,
 * so this is what bounds a job's waste.
 */
export function thinBlocks(blocks: readonly BlockUse[]): Set<string> {
  const used = blocks.reduce((total, block) => total + usedOf(block), 0);
  let waste = blocks.reduce((total, block) => total + block.rawSize - usedOf(block), 0);
  const thin = new Set<string>();
  if (waste <= Math.max(NEGLIGIBLE_WASTE_BYTES, used * TOLERATED_WASTE)) return thin;

  const candidates = blocks.filter(
    (block) => block.age >= MIN_AGE && block.rawSize - usedOf(block) > usedOf(block) * WASTE_AFTER_RENEWAL,
  );
  candidates.sort((left, right) => usedOf(left) / left.rawSize - usedOf(right) / right.rawSize);
  for (const block of candidates) {
    if (waste <= used * WASTE_AFTER_RENEWAL) break;
    thin.add(block.id);
    waste -= block.rawSize - usedOf(block);
  }
  return thin;
}

function usedOf(block: BlockUse): number {
  return Math.min(block.usedBytes, block.rawSize);
}
