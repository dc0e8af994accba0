import { damaged } from "../errors.ts";
import { packKey } from "../format/manifest.ts";
import { decodePackTable, type PackedBlock, packTailLength } from "../format/pack.ts";
import { type BlobStore, storeFailure } from "../stores/store.ts";

/** The table of a pack of large files fits. Small files fill a pack so slowly that a second read is no loss. */
const FIRST_READ_BYTES = 16 * 1024;

/** Reads the table at the end of a stored pack. */
export async function readPackTable(
  store: Pick<BlobStore, "get">,
  hash: string,
  size: number,
): Promise<PackedBlock[]> {
  const readTail = async (wanted: number): Promise<Uint8Array> => {
    const length = Math.min(size, wanted);
    const tail = await store.get(packKey(hash), { offset: size - length, length });
    if (!tail) throw storeFailure("unknown", `The pack ${hash} is missing from the store.`);
    return tail;
  };
  if (size === 0) throw damaged("The pack is empty.");
  const first = await readTail(FIRST_READ_BYTES);
  const needed = packTailLength(first);
  return decodePackTable(needed > first.length ? await readTail(needed) : first, size);
}
