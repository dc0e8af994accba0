// What people write.
import { parseAnnotations } from "../backup/annotations.ts";
import { compileNamePattern } from "../browse/name-pattern.ts";
import { indented, Jobs, OLDER, TIERED } from "../config/testing/files.ts";
import { PathPatterns, parseIgnoreFile } from "../ignore/patterns.ts";
import { IgnoreRules } from "../ignore/rules.ts";
import { parseGrid } from "../retention/grid.ts";
import { planRetention } from "../retention/plan.ts";
import { NO_RETENTION } from "../retention/policy.ts";
import { parseSchedule } from "../schedule/schedule.ts";
import { asText, fuzz } from "./testing/fuzz.ts";

const NOW = 1_800_000_000;
const PATHS = ["a", "d/b.tmp", "d/build/x.tar.gz", `${"a".repeat(250)}/${"a/".repeat(40)}b`, "\xff"];

const snapshots = [0, 1, 50, 9000].map((hours) => ({ run_id: `${hours}`, ended_at: NOW - hours * 3600 }));
fuzz("grids", ["1x1h(keep=all) | 24x1h | 35x1d | 6x30d", "3x2w(keep=2)"], (bytes) => {
  const grid = asText(bytes);
  parseGrid(grid);
  return planRetention(snapshots, { ...NO_RETENTION, enabled: true, rules: [{ type: "grid", grid }] }, NOW);
});

const SCHEDULES = ["0 3 * * 0#L", "*/15 1-5,22 29 2 *", "30 0 2 15W JAN-MAR ?", "@daily", "10m"].concat(
  "every last friday of the month at 3:30 PM",
  "every 2 hours",
);
fuzz("schedules", SCHEDULES, (bytes) => {
  const schedule = parseSchedule(asText(bytes), "Europe/Berlin");
  const [first, second] = schedule.runsAfter(NOW);
  if (!(first > NOW && second > first && first === schedule.next(NOW)))
    throw new Error(`Runs at ${first}, ${second}`);
  return schedule;
});

fuzz("ignore files", ["# note\n*.tmp\n!keep.tmp\n/build/\n**/a/**/[a-c]?\\ \n[[:alpha:]]*\n"], (bytes) => {
  const patterns = PathPatterns.of([]).enter("", parseIgnoreFile(bytes)).enter("d", parseIgnoreFile(bytes));
  // No pattern is ever refused, so a mutant counts as that when it has stopped matching.
  return PATHS.filter((path) => patterns.matches(path, false)).includes("d/b.tmp") || undefined;
});

const RULES = `{ // note
  "ignorePaths": ["d/build", "^.*\\\\.(tmp|bak){1,2}$"], "ignoreHidden": false,
  "whiteTypes": ["gz", "$a+"], "blackMimes": ["image/*"], "ignoreMetaKeys": ["^x"], }`;
fuzz("ignore rules", [RULES], (bytes) => {
  const rules = new IgnoreRules(asText(bytes));
  return PATHS.map((path) => rules.ruleFor(path, false));
});

fuzz("search patterns", ["*.t?r.[a-z]*", "^d/(a|b+)\\.tmp{1,3}$"], (bytes, index) =>
  PATHS.map(compileNamePattern(asText(bytes), index === 1)),
);

fuzz("annotations", ['{"d/a": {"id": "one", "meta": {"tags": [1, null]}}, "b": {}}'], (bytes) =>
  parseAnnotations(asText(bytes)),
);

fuzz("job files", [TIERED, `jobs:\n  old:\n${indented(OLDER, 4)}`], (bytes) => new Jobs().plan(bytes));
