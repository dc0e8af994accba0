import { toHex } from "../bytes.ts";
import { packKey } from "../format/manifest.ts";
import { findEarlyEnd } from "../read/pack-end.ts";
import { isTransient } from "../retry.ts";
import { storeFailure, type TargetStore } from "../stores/store.ts";

/** `in_place`: it has the right length, and was not read. `sha256` is of what an altered one holds now. */
export type PackState =
  { state: "in_place" | "sound" | "missing" } | { state: "altered"; sha256: string; size: number };

type Store = Pick<TargetStore, "get" | "checkMounted">;

/**
 * Checks a pack against its name, which needs no key. Invariant 8: it is missing or altered only when
 * a store that is in place says so twice. Anything less is a failure of the store.
 */
export async function checkPack(store: Store, hash: string, size: number, read: boolean): Promise<PackState> {
  if (!read) {
    const end = await store.get(packKey(hash), { offset: size - 1, length: 2 }).catch(unlessTransient);
    if (end?.length === 1) return { state: "in_place" };
  }
  const first = await stateOf(store, hash, size);
  if (first.state === "sound") return first;
  await store.checkMounted();
  const second = await stateOf(store, hash, size);
  if (second.state === "sound" || JSON.stringify(first) === JSON.stringify(second)) return second;
  throw storeFailure("unknown", `The store gives other bytes for the pack ${hash} each time.`);
}

/** As much of a pack as is there, and a byte more than it should have. */
export async function readRemains(
  store: Pick<Store, "get">,
  hash: string,
  size: number,
): Promise<Uint8Array | undefined> {
  const read = (offset: number, length: number): Promise<Uint8Array | undefined> =>
    store.get(packKey(hash), { offset, length });
  try {
    return await read(0, size + 1);
  } catch (error) {
    unlessTransient(error);
    const hasByte = (offset: number): Promise<boolean> =>
      read(offset, 1)
        .then(() => true, unlessTransient)
        .then(Boolean);
    const end = await findEarlyEnd(size, hasByte, () => hasByte(0));
    if (end === undefined) throw error;
    return read(0, end);
  }
}

async function stateOf(store: Store, hash: string, size: number): Promise<PackState> {
  const bytes = await readRemains(store, hash, size);
  if (!bytes) return { state: "missing" };
  const sha256 = toHex(
    new Uint8Array(await crypto.subtle.digest("SHA-256", bytes as Uint8Array<ArrayBuffer>)),
  );
  return sha256 === hash ? { state: "sound" } : { state: "altered", sha256, size: bytes.length };
}

function unlessTransient(error: unknown): undefined {
  if (!isTransient(error)) throw error;
}
