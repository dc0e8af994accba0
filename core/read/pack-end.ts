import { isTransient, type RetryOptions, withRetry } from "../retry.ts";
import type { CopyAccess } from "./copies.ts";

const FAILURES_BEFORE_PROBING = 3;

/** Retries reads, and when one keeps breaking off, delivers the part of the pack that is there. */
export function retryingPackReader(
  retry: RetryOptions,
  read: CopyAccess["readPack"],
): CopyAccess["readPack"] {
  const hasByte = (hash: string, offset: number): Promise<boolean> =>
    read(hash, { offset, length: 1 }).then(
      () => true,
      (error: unknown) => {
        if (isTransient(error)) return false;
        throw error;
      },
    );
  let readablePack: string | undefined;
  return (hash, { offset, length }) => {
    let failures = 0;
    return withRetry(retry, async () => {
      try {
        const bytes = await read(hash, { offset, length });
        if (bytes) readablePack = hash;
        return bytes;
      } catch (error) {
        if (!isTransient(error) || ++failures < FAILURES_BEFORE_PROBING) throw error;
        const isStoreUp = (): Promise<boolean> => hasByte(readablePack ?? hash, 0);
        const end = await findEarlyEnd(offset + length, (at) => hasByte(hash, at), isStoreUp);
        if (end === undefined) throw error;
        return end > offset ? read(hash, { offset, length: end - offset }) : new Uint8Array();
      }
    });
  };
}

/** A store that fails at random passes this many checks too rarely to matter. */
const CONFIRMATIONS = 4;

/**
 * Where a pack ends, if that is before `limit`. The embedded store answers a read past the end of a
 * truncated file as it does an outage, so `isStoreUp` must tell them apart.
 */
export async function findEarlyEnd(
  limit: number,
  hasByte: (offset: number) => Promise<boolean>,
  isStoreUp: () => Promise<boolean>,
): Promise<number | undefined> {
  if (!(await isStoreUp())) return undefined;
  let [low, high] = [0, limit];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (await hasByte(middle)) low = middle + 1;
    else high = middle;
  }
  if (low === limit) return undefined;
  for (let round = 0; round < CONFIRMATIONS; round++) {
    if ((await hasByte(low)) || !(await isStoreUp())) return undefined;
  }
  return low;
}
