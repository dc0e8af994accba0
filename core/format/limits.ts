const KIB = 1024;
const MIB = 1024 * KIB;

// Where content is cut. Changing these loses deduplication against everything already stored.
export const MIN_CHUNK_BYTES = 128 * KIB;
export const NORMAL_CHUNK_BYTES = 448 * KIB;
export const MAX_CHUNK_BYTES = 2 * MIB;

// What writers aim for. Readers accept anything within the limits further down.
export const DATA_BLOCK_BYTES = MIB;
/** Smaller than a data block, since listing one folder decodes a block for each level above it. */
export const TREE_BLOCK_BYTES = 256 * KIB;
export const PACK_BYTES = 8 * MIB;
export const ZSTD_LEVEL = { quick: 3, thorough: 5 };

// What readers enforce before they allocate, so that damaged input cannot exhaust memory.
export const MAX_BLOCK_RAW_BYTES = 4 * MIB;
export const MAX_BLOCK_CHUNKS = 4096;
export const MAX_PACK_BYTES = 16 * MIB;
export const MAX_PACK_BLOCKS = 1024;
export const MAX_PACK_CHUNKS = 32_768;
export const MAX_NAME_BYTES = 4096;
export const MAX_EXTRA_BYTES = MIB;
/** Deeper than any file system's path limit allows. */
export const MAX_TREE_DEPTH = 2048;
