// Apart from the schemas, so that a client can know these without the time it takes to build those.

/** Stands for the newest snapshot wherever one is read. */
export const LATEST = "latest";
export const MAX_PAGE_SIZE = 1000;
/** In bytes a second. Below this, one pack would take longer than any request may. */
export const MIN_BANDWIDTH_LIMIT = 10_000;

export const MAX_LABEL_LENGTH = 200;
export const LABEL_PATTERN = /^\P{Cc}*$/u;

/** Sized so that each request is one short step for the job's object. */
export const MAX_CHUNKS_PER_REQUEST = 8192;
export const MAX_BLOCKS_PER_REQUEST = 16_384;
export const MAX_PACKS_PER_REQUEST = 8;
export const MAX_REPORTED_SKIPS = 200;
/** Under the 100 MB that a Worker accepts. */
export const MAX_OBJECT_BYTES = 95_000_000;
export const MAX_RANGE_BYTES = 16 * 1024 * 1024;

/** What a key file may ask of a client: at most 256 MiB, and some seconds. */
export const MAX_SCRYPT_LOG_N = 18;
export const MAX_SCRYPT_P = 16;
