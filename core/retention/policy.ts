import { z } from "zod";
import { hasCode } from "../errors.ts";
import { checkTimeZone } from "../schedule/time-zone.ts";
import { parseGrid } from "./grid.ts";
import { compilePattern } from "./pattern.ts";

const MAX_COUNT = 1_000_000;
/** At most 31: a candidate has one bit for each rule. */
const MAX_RULES = 20;

/** Text that `parse` accepts. Its refusal becomes the field's issue. */
export function parsedBy(parse: (text: string) => unknown, maxLength: number): z.ZodString {
  return z
    .string()
    .min(1, { abort: true })
    .max(maxLength, { abort: true })
    .superRefine((text, context) => {
      try {
        parse(text);
      } catch (error) {
        if (!hasCode(error, "invalid_request")) throw error;
        context.addIssue({ code: "custom", message: error.message });
      }
    });
}

const count = z.int().min(0).max(MAX_COUNT);
const positiveCount = z.int().min(1).max(MAX_COUNT);
const regex = parsedBy(compilePattern, 256).describe("RE2 syntax; matches anywhere in a snapshot's name.");
const grid = parsedBy(parseGrid, 500).describe("Such as `1x1h(keep=all) | 24x1h | 35x1d | 6x30d`.");

const retentionRule = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("grid"), grid, regex: regex.optional() }),
  z.strictObject({ type: z.literal("last_n"), count: positiveCount, regex: regex.optional() }),
  z.strictObject({ type: z.literal("regex"), regex, negate: z.boolean().optional() }),
  z.strictObject({ type: z.literal("not_replicated") }),
]);
export type RetentionRule = z.infer<typeof retentionRule>;

/** The complete policy, as stored and returned. A count of 0 turns its rule off. */
export const retentionPolicy = z.strictObject({
  enabled: z.boolean().describe("A disabled policy keeps every snapshot."),
  time_zone: parsedBy(checkTimeZone, 64).describe("The IANA zone in which hours, days and so on begin."),
  keep_last: count.describe("Keep this many of the newest snapshots."),
  keep_days: count.describe("Keep every snapshot that ended within this many days."),
  keep_hourly: count.describe("Keep the newest snapshot of this many hours that have one."),
  keep_daily: count.describe("Keep the newest snapshot of this many days that have one."),
  keep_weekly: count.describe("Keep the newest snapshot of this many ISO weeks that have one."),
  keep_monthly: count.describe("Keep the newest snapshot of this many months that have one."),
  keep_yearly: count.describe("Keep the newest snapshot of this many years that have one."),
  rules: z.array(retentionRule).max(MAX_RULES),
  max_delete_per_tick: positiveCount.describe("The most snapshots that one pass deletes."),
  max_delete_per_day: positiveCount.describe("The most snapshots that retention deletes in 24 hours."),
});
export type RetentionPolicy = z.infer<typeof retentionPolicy>;

export const NO_RETENTION: RetentionPolicy = {
  enabled: false,
  time_zone: "UTC",
  keep_last: 0,
  keep_days: 0,
  keep_hourly: 0,
  keep_daily: 0,
  keep_weekly: 0,
  keep_monthly: 0,
  keep_yearly: 0,
  rules: [],
  max_delete_per_tick: 50,
  max_delete_per_day: 200,
};

const KEEP_COUNTS = [
  "keep_last",
  "keep_days",
  "keep_hourly",
  "keep_daily",
  "keep_weekly",
  "keep_monthly",
  "keep_yearly",
] as const;

// One object rather than a union of shapes, so that each issue names the field at fault.
const inputFields = z
  .strictObject({
    ...retentionPolicy.shape,
    mode: z.enum(["NONE", "SIMPLE", "SMART"]).describe("A shorthand, used in place of the keep rules."),
    simple: z.strictObject({ keepCount: positiveCount }).describe("For mode SIMPLE."),
    smart: z
      .strictObject({ daily: count, weekly: count, monthly: count, yearly: count })
      .partial()
      .describe("For mode SMART."),
  })
  .partial();
type InputFields = z.infer<typeof inputFields>;
type Refuse = (field: string, message: string) => void;

/** What users send: any subset of a policy's fields, or a `mode` shorthand. */
export const retentionInput = inputFields.transform((input, context): RetentionPolicy => {
  const refuse: Refuse = (field, message) => context.addIssue({ code: "custom", path: [field], message });
  const { mode, simple, smart, ...fields } = input;
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  const policy: RetentionPolicy = { ...NO_RETENTION, rules: [], ...Object.fromEntries(given) };
  if (mode) return { ...policy, ...expandMode(input, refuse) };

  if (simple || smart)
    refuse("mode", `Set mode to ${simple ? "SIMPLE to use simple" : "SMART to use smart"}.`);
  const keepsSomething = keepRulesIn(policy).length > 0;
  if (fields.enabled && !keepsSomething) {
    refuse("enabled", `An enabled policy needs a keep rule: set ${KEEP_COUNTS.join(", ")} or rules.`);
  }
  return { ...policy, enabled: fields.enabled ?? keepsSomething };
});
export type RetentionInput = z.input<typeof retentionInput>;

/** The names of the fields that keep something. */
export function keepRulesIn(policy: Partial<RetentionPolicy>): string[] {
  return [...KEEP_COUNTS.filter((field) => policy[field]), ...(policy.rules?.length ? ["rules"] : [])];
}

function expandMode(input: InputFields, refuse: Refuse): Partial<RetentionPolicy> {
  for (const field of keepRulesIn(input)) refuse(field, "Give either mode or keep rules, not both.");
  const enabled = input.enabled ?? input.mode !== "NONE";
  if (input.mode === "SIMPLE") {
    if (!input.simple) refuse("simple", "Mode SIMPLE needs simple.keepCount.");
    return { enabled, keep_last: input.simple?.keepCount ?? 0 };
  }
  if (input.mode === "SMART") {
    const { daily = 0, weekly = 0, monthly = 0, yearly = 0 } = input.smart ?? {};
    if (daily + weekly + monthly + yearly === 0) {
      refuse("smart", "Mode SMART needs a count above 0 in smart.daily, weekly, monthly or yearly.");
    }
    return { enabled, keep_daily: daily, keep_weekly: weekly, keep_monthly: monthly, keep_yearly: yearly };
  }
  if (enabled) refuse("enabled", "Mode NONE has no keep rule, so it cannot be enabled.");
  return { enabled };
}
