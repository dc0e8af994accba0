import { randomBytes } from "../ids.ts";

/** Crockford's base 32, which has no two signs that look alike. */
const ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
/** 160 bits. */
const LENGTH = 32;
const PREFIX = "HFRK";

/** To be printed, and typed in again years later. */
export function newRecoveryKey(): string {
  const signs = Array.from(randomBytes(LENGTH), (byte) => ALPHABET[byte % ALPHABET.length]).join("");
  return [PREFIX, ...(signs.match(/.{4}/g) ?? [])].join("-");
}

/** Its 32 signs, whatever the case, spacing and look-alikes. Undefined for any other text. */
export function parseRecoveryKey(text: string): string | undefined {
  const signs = text
    .toUpperCase()
    .replace(/[\s\p{Pd}]/gu, "")
    .replaceAll("O", "0")
    .replace(/[IL]/g, "1");
  return new RegExp(`^(?:${PREFIX})?([${ALPHABET}]{${LENGTH}})$`).exec(signs)?.[1];
}

export function looksLikeRecoveryKey(text: string): boolean {
  return text.trimStart().toUpperCase().startsWith(PREFIX);
}
