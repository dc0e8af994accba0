import { expect, test } from "vitest";
import { checkTimetable, draftOfTimetable, type Timetable } from "./draft.ts";

const tiered: Timetable = {
  time_zone: "Europe/Berlin",
  snapmgmt: {
    type: "tiered",
    prefix: "hf",
    tiers: [{ name: "weekly", cron: "every sunday at 3 AM", keep: { local: 0, remote: 20 } }],
  },
};

test("a timetable comes back from its form unchanged", () => {
  const plain: Timetable = { time_zone: "UTC", snapmgmt: { type: "plain", schedule: null, prefix: null } };
  for (const saved of [tiered, plain])
    expect(checkTimetable(draftOfTimetable(saved)).timetable).toEqual(saved);
  expect(checkTimetable({ ...draftOfTimetable(plain), type: "tiered" }).errors).toEqual({});
});

test.each(["", " ", "1e3", "-1", "ten"])("the count %j never reads as a number", (local) => {
  const draft = draftOfTimetable(tiered);
  expect(checkTimetable({ ...draft, tiers: draft.tiers.map((tier) => ({ ...tier, local })) })).toEqual({
    timetable: undefined,
    errors: { "snapmgmt.tiers.0.keep.local": "Enter a whole number." },
  });
});
