import { toHex } from "../bytes.ts";
import { deriveBytes, unshared } from "./cipher.ts";

export const JOB_KEY_BYTES = 32;
const GEAR_ENTRIES = 256;

/** An unlocked job's keys. Plain data, so that it can be sent to another thread. */
export interface JobKey {
  /** Public. */
  id: string;
  /** Random. All else follows from it. */
  secret: Uint8Array;
  /** Shows the hub that the caller has the key, and gives away nothing of it. */
  proof: string;
  blocks: Uint8Array;
  chunkIds: Uint8Array;
  seals: Uint8Array;
  /** The chunker's table. */
  gear: Int32Array;
}

export async function expandKey(secret: Uint8Array): Promise<JobKey> {
  const [proof, blocks, chunkIds, seals, gear] = await Promise.all([
    deriveBytes(secret, "proof"),
    deriveBytes(secret, "blocks"),
    deriveBytes(secret, "chunk ids"),
    deriveBytes(secret, "seals"),
    deriveBytes(secret, "gear", GEAR_ENTRIES * 4),
  ]);
  const words = new DataView(gear.buffer);
  return {
    id: await keyIdOf(proof),
    secret,
    proof: toHex(proof),
    blocks,
    chunkIds,
    seals,
    gear: Int32Array.from({ length: GEAR_ENTRIES }, (_, index) => words.getInt32(index * 4, true)),
  };
}

export async function keyIdOf(proof: Uint8Array): Promise<string> {
  return toHex(new Uint8Array(await crypto.subtle.digest("SHA-256", unshared(proof))));
}
