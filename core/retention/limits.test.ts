import { expect, test } from "vitest";
import { DAY } from "../time.ts";
import { selectDeletes } from "./limits.ts";
import { NO_RETENTION } from "./policy.ts";
import { aged, plan, range } from "./testing/history.ts";

const defaults = { deletedInLastDay: 0, policy: NO_RETENTION, automatic: true };
const runIds = (count) => range(count).map((index) => `run-${index}`);

test.each([
  ["a pass stops at its limit", { expired: 70, total: 500 }, [50, 20, false]],
  ["a day stops at its limit", { expired: 70, total: 500, deletedInLastDay: 190 }, [10, 60, false]],
  [
    "a limit lowered below the day's count",
    { expired: 70, total: 500, deletedInLastDay: 205 },
    [0, 70, false],
  ],
  ["five need no approval", { expired: 5, total: 6 }, [5, 0, false]],
  ["exactly half need no approval", { expired: 6, total: 12 }, [6, 0, false]],
  ["more than five and more than half do", { expired: 6, total: 11 }, [0, 0, true]],
  [
    "an explicit apply approves, within the limits",
    { expired: 99, total: 100, automatic: false },
    [50, 49, false],
  ],
  ["approved ones go on, with a newly expired one", { expired: 50, approved: 49, total: 51 }, [50, 0, false]],
  ["approved ones do not hide a new mass expiry", { expired: 49, approved: 40, total: 50 }, [40, 0, true]],
])("%s", (_name, { expired, approved = 0, ...request }, [deleted, skipped_due_to_limits, needs_approval]) => {
  const list = runIds(expired).map((run_id, index) => ({ run_id, approved: index < approved }));
  expect(selectDeletes({ ...defaults, ...request, expired: list })).toEqual({
    run_ids: runIds(deleted),
    skipped_due_to_limits,
    needs_approval,
  });
});

test("the first backup after a long pause does not wipe the history unasked", () => {
  const history = aged([0, ...range(30, 40)], DAY, "d");
  const expired = plan(history, { keep_days: 30 }).delete.map(({ run_id }) => ({ run_id, approved: false }));
  expect(selectDeletes({ ...defaults, expired: expired.reverse(), total: history.length })).toMatchObject({
    run_ids: [],
    needs_approval: true,
  });
});
