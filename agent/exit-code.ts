import { hasCode } from "../core/errors.ts";

export const EXIT_CODES = { done: 0, failed: 1, usage: 2, skipped: 3 } as const;

export type Outcome = keyof typeof EXIT_CODES;

/** Flags and files are all that the command sends as requests, so one that the hub finds invalid is usage. */
export function outcomeOf(error: unknown): Outcome {
  return hasCode(error, "usage", "invalid_request") ? "usage" : "failed";
}
