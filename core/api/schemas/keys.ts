import { z } from "zod";
import { MAX_SCRYPT_LOG_N, MAX_SCRYPT_P } from "../constants.ts";
import { sha256Hex } from "./common.ts";

const hex = (bytes: number): z.ZodString =>
  z.string().regex(new RegExp(`^[0-9a-f]{${bytes * 2}}$`), `expected ${bytes * 2} lower-case hex digits`);

/** A nonce, the job key under AES-256-GCM, and the tag. */
const wrapped = hex(12 + 32 + 16);

const passphraseSlot = z.strictObject({
  kdf: z.literal("scrypt"),
  log_n: z.int().min(1).max(MAX_SCRYPT_LOG_N),
  r: z.literal(8),
  p: z.int().min(1).max(MAX_SCRYPT_P),
  salt: hex(16),
  wrapped,
});
export type PassphraseSlot = z.infer<typeof passphraseSlot>;

const recoverySlot = z.strictObject({ wrapped });
export type RecoverySlot = z.infer<typeof recoverySlot>;

/** A job's key, locked twice. It is no secret: the hub and each target keep it. */
export const keyFile = z.strictObject({
  version: z.literal(1),
  key_id: sha256Hex,
  passphrase: passphraseSlot,
  recovery: recoverySlot,
  /** When a lock was last replaced. It tells which of two targets has the newer file. */
  changed_at: z.int().min(0).optional(),
});
export type KeyFile = z.infer<typeof keyFile>;

export const keyChange = z.strictObject({
  /** Derived from the key, and hashes to its id. Only one who can unlock the job can change its locks. */
  proof: hex(32),
  passphrase: passphraseSlot.optional(),
  recovery: recoverySlot.optional(),
});
export type KeyChange = z.infer<typeof keyChange>;

/** What a client says of its snapshot, under the job's key. */
export const seal = z.base64url().max(40_000);
