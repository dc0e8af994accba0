import type { z } from "zod";

/** By field, such as `keep_last` or `rules.0.grid`. */
export type FieldErrors = Record<string, string>;

/** Anything but digits is refused, so that a slip never reads as a count of 0. */
export function countOf(text: string): number {
  return /^\d*$/.test(text.trim()) ? Number(text) : Number.NaN;
}

function wordsFor(issue: z.core.$ZodIssue): string {
  if (issue.code === "invalid_type") return "Enter a whole number.";
  if (issue.code === "too_small")
    return issue.origin === "string" ? "Fill this in." : `Enter ${issue.minimum} or more.`;
  if (issue.code === "too_big")
    return `At most ${issue.maximum}${issue.origin === "string" ? " characters" : ""}.`;
  return issue.message;
}

/** A schema's refusals, in words for someone at a form. */
export function fieldErrorsOf(error: z.ZodError | undefined): FieldErrors {
  const errors: FieldErrors = {};
  for (const issue of error?.issues ?? []) errors[issue.path.join(".")] ??= wordsFor(issue);
  return errors;
}
