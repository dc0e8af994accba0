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
