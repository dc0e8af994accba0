import { expect, it } from "vitest";
import { bytesOf, Jobs, TIERED } from "./testing/files.ts";

const load = (file) => new Jobs().apply(file);
const utf16 = (text, littleEndian) => {
  const view = new DataView(new ArrayBuffer(text.length * 2));
  for (let index = 0; index < text.length; index++)
    view.setUint16(index * 2, text.charCodeAt(index), littleEndian);
  return new Uint8Array(view.buffer);
};

it.each([
  ["a BOM", (text) => `\ufeff${text}`],
  ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
  ["CR", (text) => text.replaceAll("\n", "\r")],
  ["UTF-16LE", (text) => utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`, true)],
  ["UTF-16BE without a BOM", (text) => utf16(text, false)],
])("reads a file with %s the same, and counts its lines the same", (_, encode) => {
  expect(load(encode(TIERED))).toEqual(load(TIERED));
  expect(new Jobs().problems(encode(TIERED.replace("prefix", "prefx")))).toEqual([
    "jobs.yaml, line 11: snapmgmt.prefx: unknown field.",
  ]);
});

it.each([
  "jobs:\n  - name: a",
  "- name: a",
  "name: a",
  "jobs:\n  a: {}",
  '{"jobs":[{"name":"a"}]}',
  "---\nname: a\n---\n",
])("finds the job in %j", (file) => expect(load(file).name).toBe("a"));

it.each(["010", "1.10", "1e3", "no", "2025-01-01", "0x1F"])("keeps the name %s as it was typed", (name) => {
  expect(load(`name: ${name}\nexcludes: [${name}]`)).toMatchObject({ name, excludes: [name] });
});

it("reads yes and no, quoted numbers, and a folder that is named like a field", () => {
  expect(load('name: a\nundo_hours: "48"\nfilesystems: {<: yes, name: no, 010: off}')).toMatchObject({
    undo_hours: 48,
    filesystems: { "<": true, name: false, "010": false },
  });
});

it("merges defaults below a job's own fields", () => {
  const file = "x-a: &a {undo_hours: 1, run_retention_days: 2}\njobs:\n  - {name: a, undo_hours: 3, <<: *a}";
  expect(load(file)).toMatchObject({ undo_hours: 3, run_retention_days: 2 });
});

it.each([
  ["snapmgmt:\n  schedule: */10 * * * *", 3, "needs quotes"],
  ["snapmgmt:\n  schedule: @daily", 3, "needs quotes"],
  ["snapmgmt:\n  schedule: every blue moon", 3, "is not a schedule"],
  ["excludes:\n  - a\n  - *.log", 4, "needs quotes"],
  ["excludes:\n  - !keep", 3, "needs quotes"],
  ["undo_hours: 010", 2, "octal"],
  ["overdue_after_hours:", 2, "has no value"],
  ["undo_hours: 1\nundo_hours: 2", 3, "unique"],
  ["snapmgmt:\n\ttype: manual", 3, "Tabs"],
  ["snapmgmt:\n\u00a0\u00a0type: manual", 3, "no-break space"],
  ["filesystems:\n  “<”: true", 3, "curly"],
  ["filesystems:\n  __proto__: false", 3, "cannot be"],
  ["retention:\n  keep_last: 1\n  keep_dialy: 7", 4, "retention.keep_dialy: unknown field"],
  ["pruning:\n  keep_sender:\n    - type: grid\n      grid: 3x", 5, "not a grid term"],
  ["snapmgmt:\n  tiers:\n    daily:\n      cron: 1d\n      keep: {local: -1}", 6, "tiers.daily.keep.local"],
  ["snapmgmt:\n  tiers:\n    - name: a\n      cron: 1d\n      keep: {local: 0}", 6, "must keep something"],
  ["snapmgmt:\n  tiers:\n    - name: a\n      keep: {local: 1}", 4, "cron: is required"],
  ["snapmgmt: manual\nsnapshotting: {type: periodic, interval: 1h}", 3, "one of the two"],
  ["replicas:\n  - disk\n  - dsik", 4, 'no target named "dsik"'],
  ["replicas:\n  - disk\n  - disk", 4, "Another replica"],
  ["replicas:\n  - hosted", 3, "own target"],
  ["format: raw_tree_v1", 2, "only chunked_v1"],
  ["source:\n  node: attic\n  path: srv", 4, "absolute"],
  ["source: {node: node-0, path: /srv}", 2, "revoked"],
  ["```", 2, "Markdown fence"],
  ["---\nname: b", 2, "second document"],
])("names the line of the mistake in %j", (rest, line, words) => {
  const problems = new Jobs().problems(`name: a\n${rest}\n`);
  expect(problems).toEqual([expect.stringContaining(`jobs.yaml, line ${line}: `)]);
  expect(problems[0]).toContain(words);
});

it("names every mistake, in the file's order", () => {
  expect(
    new Jobs().problems("jobs:\n  - name: a\n  - name: a\n  - nmae: b\n    undo_hours: soon\njob: 1"),
  ).toEqual([
    "jobs.yaml, line 3: name: Another job in the file has this name.",
    "jobs.yaml, line 4: name: is required.",
    "jobs.yaml, line 4: nmae: unknown field.",
    expect.stringContaining("line 5: undo_hours"),
    expect.stringContaining("line 6: job: unknown field"),
  ]);
});

it("refuses a path in a legacy encoding", () => {
  const file = new Uint8Array([...bytesOf("name: a\nexcludes: [caf"), 0xe9, ...bytesOf("]")]);
  expect(new Jobs().problems(file)).toEqual([expect.stringContaining("line 2: This is not UTF-8")]);
});

it("bounds what aliases expand to", () => {
  const levels = Array.from({ length: 8 }, (_, n) => `x-${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`);
  for (const file of [`x-0: &a0 x\n${levels.join("\n")}`, "jobs: &a [*a]", "jobs: &a {<<: *a}"])
    expect(new Jobs().problems(file)).toEqual([expect.stringContaining("with its aliases written out")]);
});
