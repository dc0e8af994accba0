import { z } from "zod";
import { count, timestamp } from "./common.ts";

/** One line in the log of a run or a task. */
export const logEvent = z.object({
  seq: count,
  created_at: timestamp,
  level: z.enum(["info", "warn", "error"]),
  kind: z.string(),
  message: z.string(),
  fields: z.record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.null()])),
});
export type LogEvent = z.infer<typeof logEvent>;

export const newEvent = z.strictObject({
  level: logEvent.shape.level,
  kind: z.string().regex(/^[\w-]{1,40}$/),
  message: z.string().max(8000),
});
export type NewEvent = z.infer<typeof newEvent>;
