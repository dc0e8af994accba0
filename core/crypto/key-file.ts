import { MAX_SCRYPT_LOG_N, MAX_SCRYPT_P } from "../api/constants.ts";
import type { KeyFile, PassphraseSlot, RecoverySlot } from "../api/schemas/keys.ts";
import { fromHex, toHex, utf8 } from "../bytes.ts";
import { damaged, HoldfastError } from "../errors.ts";
import { randomBytes } from "../ids.ts";
import { deriveBytes, webCryptography } from "./cipher.ts";
import { expandKey, JOB_KEY_BYTES, type JobKey } from "./job-key.ts";
import { looksLikeRecoveryKey, newRecoveryKey, parseRecoveryKey } from "./recovery-key.ts";

/** In a job's folder on each target. */
export const KEY_FILE_KEY = "key.json";

/** Shorter ones are guessed by whoever has the key file and some graphics cards. */
export const ADVISED_PASSPHRASE_LENGTH = 12;

/** 32 MiB, three times over: it fits a browser tab and a small NAS. */
const COST = { kdf: "scrypt", log_n: 15, r: 8, p: 3 } as const;
const SALT_BYTES = 16;

/** Gives 32 bytes. Web Crypto has no memory-hard function, so each runtime brings its own. */
export type Scrypt = (
  passphrase: Uint8Array,
  salt: Uint8Array,
  cost: { N: number; r: number; p: number },
) => Promise<Uint8Array>;

export interface NewKey {
  key: JobKey;
  file: KeyFile;
  /** Kept nowhere: show it to the person now. */
  recoveryKey: string;
}

export async function createKey(passphrase: string, scrypt: Scrypt): Promise<NewKey> {
  const key = await expandKey(randomBytes(JOB_KEY_BYTES));
  const { recovery, recoveryKey } = await lockWithRecoveryKey(key);
  const locked = await lockWithPassphrase(key, passphrase, scrypt);
  return { key, file: { version: 1, key_id: key.id, passphrase: locked, recovery }, recoveryKey };
}

export async function lockWithPassphrase(
  key: JobKey,
  passphrase: string,
  scrypt: Scrypt,
): Promise<PassphraseSlot> {
  if (passphrase.trim() === "") throw new HoldfastError("usage", "The passphrase must not be empty.");
  const settings = { ...COST, salt: toHex(randomBytes(SALT_BYTES)) };
  return { ...settings, wrapped: await wrap(key, await stretch(passphrase, settings, scrypt)) };
}

export async function lockWithRecoveryKey(
  key: JobKey,
): Promise<{ recovery: RecoverySlot; recoveryKey: string }> {
  const recoveryKey = newRecoveryKey();
  const wrapping = await recoveryWrapping(parseRecoveryKey(recoveryKey) as string);
  return { recovery: { wrapped: await wrap(key, wrapping) }, recoveryKey };
}

/** `given` is the passphrase or the recovery key. Fails with `wrong_passphrase`. */
export async function unlockKey(file: KeyFile, given: string, scrypt: Scrypt): Promise<JobKey> {
  if (file.version !== 1 || file.passphrase.kdf !== "scrypt")
    throw new HoldfastError(
      "unsupported_format",
      "The job's key is from a newer Holdfast. Upgrade to use it.",
    );
  const signs = parseRecoveryKey(given);
  const secret =
    (signs && (await unwrap(file.key_id, file.recovery, await recoveryWrapping(signs)))) ||
    (await unwrap(file.key_id, file.passphrase, await stretch(given, file.passphrase, scrypt)));
  if (secret) return expandKey(secret);
  throw new HoldfastError(
    "wrong_passphrase",
    looksLikeRecoveryKey(given)
      ? "The recovery key is mistyped, was replaced, or is another job's."
      : "The passphrase is wrong. The job's recovery key works in its place.",
  );
}

export function encodeKeyFile(file: KeyFile): Uint8Array {
  return utf8(`${JSON.stringify(file)}\n`);
}

function stretch(
  passphrase: string,
  { log_n, r, p, salt }: Omit<PassphraseSlot, "wrapped">,
  scrypt: Scrypt,
): Promise<Uint8Array> {
  // Whoever keeps the file chooses these.
  if (!(log_n >= 1 && log_n <= MAX_SCRYPT_LOG_N && r === COST.r && p >= 1 && p <= MAX_SCRYPT_P))
    throw damaged("The job's key file is damaged: it asks for too much memory or time.");
  // Keyboards differ in how they spell an accent.
  return scrypt(utf8(passphrase.normalize("NFC")), fromHex(salt), { N: 2 ** log_n, r, p });
}

/** It is random, so it needs no stretching. */
function recoveryWrapping(signs: string): Promise<Uint8Array> {
  return deriveBytes(utf8(signs), "recovery");
}

/** The key's id is authenticated with it, so a file cannot pass one key off as another. */
async function wrap(key: JobKey, wrapping: Uint8Array): Promise<string> {
  const header = fromHex(key.id);
  return toHex(await webCryptography.cipher(wrapping).encrypt(header, key.secret), header.length);
}

async function unwrap(
  keyId: string,
  { wrapped }: RecoverySlot,
  wrapping: Uint8Array,
): Promise<Uint8Array | undefined> {
  return webCryptography.cipher(wrapping).decrypt(fromHex(keyId), fromHex(wrapped));
}
