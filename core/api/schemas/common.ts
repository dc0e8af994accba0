import { z } from "zod";
import { LABEL_PATTERN, MAX_LABEL_LENGTH, MAX_PAGE_SIZE } from "../constants.ts";

/** 9999-12-31: a larger number is almost always milliseconds given by mistake. */
export const LAST_SECOND = 253_402_300_799;

export const timestamp = z.int().min(0).max(LAST_SECOND, "expected Unix seconds, not milliseconds");
export const count = z.int().min(0);
export const id = z.string().min(1).max(64);
export const sha256Hex = z.string().regex(/^[0-9a-f]{64}$/, "expected 64 lower-case hex digits");
export const blockIdHex = z.string().regex(/^[0-9a-f]{32}$/, "expected 32 lower-case hex digits");

/** A name that people give to something. */
export const label = z
  .string()
  .trim()
  .min(1, "must not be empty")
  .max(MAX_LABEL_LENGTH)
  .regex(LABEL_PATTERN, "must not contain control characters");

export const reason = z.string().trim().max(1000);
export const done = z.object({ ok: z.literal(true) });

export const errorResponse = z.object({
  error: z.object({
    code: z.string(),
    message: z.string(),
    details: z.record(z.string(), z.unknown()).optional(),
  }),
});

export interface Page<Item> {
  items: Item[];
  next_cursor: string | null;
}

export function page<Item extends z.ZodType>(
  item: Item,
): z.ZodObject<{ items: z.ZodArray<Item>; next_cursor: z.ZodNullable<z.ZodString> }> {
  return z.object({ items: z.array(item), next_cursor: z.string().nullable() });
}

const pageSize = z.coerce.number().int().min(1).max(MAX_PAGE_SIZE);

export const pageQuery = z.object({
  cursor: z.string().max(16_384).optional(),
  limit: pageSize.default(100),
});
export type PageQuery = z.infer<typeof pageQuery>;

/** Logs come whole unless they are very long. */
export const logQuery = pageQuery.extend({ limit: pageSize.default(MAX_PAGE_SIZE) });

export const queryFlag = z.stringbool();

/** Unix seconds, or an ISO 8601 date or time. */
export const queryTime = z.preprocess((text) => {
  if (typeof text !== "string" || text.trim() === "") return text;
  return /^\d{4}-\d\d-\d\d/.test(text) ? Math.floor(Date.parse(text) / 1000) : Number(text);
}, z.number("expected Unix seconds or an ISO 8601 time").pipe(timestamp));

/** A query field that may be given several times. */
export function repeatable<Item extends z.ZodType>(item: Item): z.ZodOptional<z.ZodType<z.output<Item>[]>> {
  return z.preprocess((value) => (Array.isArray(value) ? value : [value]), z.array(item).max(20)).optional();
}
