import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { fromHex, toHex } from "../../core/bytes.ts";
import { expandKey, type JobKey } from "../../core/crypto/job-key.ts";
import { HoldfastError } from "../../core/errors.ts";
import { sha256 } from "../codec/primitives.ts";
import { causeOf } from "../disk/errno.ts";
import { savePrivately } from "../disk/private-file.ts";
import { configFolder } from "../hub/settings.ts";

/** No backup takes it in. */
export function savedKeysFolder(): string {
  return join(configFolder(), "keys");
}

/** Gives the file's path. */
export async function saveKey(key: JobKey): Promise<string> {
  const path = pathOf(key.id);
  await savePrivately(path, `${toHex(key.secret)}\n`, { flush: true }).catch((error: unknown) => {
    throw new HoldfastError("destination_failed", `Cannot save the key to ${path}: ${causeOf(error)}.`);
  });
  return path;
}

export async function savedKey(keyId: string): Promise<JobKey | undefined> {
  const text = (await readFile(pathOf(keyId), "utf8").catch(() => "")).trim();
  const key = /^[0-9a-f]{64}$/.test(text) ? await expandKey(fromHex(text)) : undefined;
  return key?.id === keyId ? key : undefined;
}

export function removeSavedKey(keyId: string): Promise<void> {
  return rm(pathOf(keyId), { force: true });
}

/** Hashed, since the id comes from outside. */
function pathOf(keyId: string): string {
  return join(savedKeysFolder(), sha256(keyId).slice(0, 32));
}
