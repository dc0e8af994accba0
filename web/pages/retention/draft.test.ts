import { expect, test } from "vitest";
import { NO_RETENTION, type RetentionPolicy } from "../../../core/retention/policy.ts";
import { checkDraft, draftOfPolicy, newRule } from "./draft.ts";

test("a policy with every kind of rule survives the form", () => {
  const policy: RetentionPolicy = {
    ...NO_RETENTION,
    enabled: true,
    time_zone: "Europe/Berlin",
    keep_daily: 7,
    max_delete_per_day: 9,
    rules: [
      { type: "grid", grid: "24x1h", regex: "^auto" },
      { type: "last_n", count: 3 },
      { type: "regex", regex: "^auto", negate: true },
      { type: "not_replicated" },
    ],
  };
  expect(checkDraft(draftOfPolicy(policy))).toEqual({ policy, errors: {} });
});

test.each(["7o", "-1", "1.5", "0x0"])("%s is an error, not a rule turned off", (keep_daily) => {
  const draft = { ...draftOfPolicy(NO_RETENTION), enabled: true, keep_last: "1", keep_daily };
  expect(checkDraft(draft)).toEqual({ policy: undefined, errors: { keep_daily: "Enter a whole number." } });
});

test("an error names the rule's field", () => {
  const draft = { ...draftOfPolicy(NO_RETENTION), rules: [newRule(0), { ...newRule(1), grid: "24x" }] };
  expect(checkDraft(draft).errors).toEqual({ "rules.1.grid": expect.stringContaining("not a grid term") });
});
