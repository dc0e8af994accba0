import { createRoute, OpenAPIHono } from "@hono/zod-openapi";
import { expect, test } from "vitest";
import { NO_RETENTION, retentionInput, retentionPolicy } from "./policy.ts";

const issuesOf = (input) =>
  retentionInput.safeParse(input).error?.issues.map((issue) => `${issue.path.join(".")}: ${issue.message}`);
const rule = (fields) => ({ rules: [fields] });
const grid = (text) => rule({ type: "grid", grid: text });

test.each([
  [{}, {}],
  [
    { keep_daily: 7, keep_last: undefined },
    { enabled: true, keep_daily: 7 },
  ],
  [{ keep_daily: 7, enabled: false }, { keep_daily: 7 }],
  [{ time_zone: "Asia/Tokyo", keep_last: 0 }, { time_zone: "Asia/Tokyo" }],
  [grid(" 1x1h (keep = all)|24 x 1h"), { enabled: true, ...grid(" 1x1h (keep = all)|24 x 1h") }],
  [{ mode: "NONE" }, {}],
  [
    { mode: "SIMPLE", simple: { keepCount: 4 }, max_delete_per_day: 9 },
    { enabled: true, keep_last: 4, max_delete_per_day: 9 },
  ],
  [
    { mode: "SMART", smart: { daily: 7, weekly: 4, yearly: 1 } },
    { enabled: true, keep_daily: 7, keep_weekly: 4, keep_yearly: 1 },
  ],
])("%j becomes a complete policy that is accepted back unchanged", (input, changes) => {
  const policy = retentionInput.parse(input);
  expect(policy).toEqual({ ...NO_RETENTION, ...changes });
  expect(retentionPolicy.parse(policy)).toEqual(policy);
  expect(retentionInput.parse(JSON.parse(JSON.stringify(policy)))).toEqual(policy);
});

test.each([
  [{ keep_last: 3, keep_dialy: 7 }, /keep_dialy/],
  [{ enabled: true }, /^enabled: .*keep_last/],
  [{ enabled: true, keep_last: 0, rules: [] }, /^enabled: .*needs a keep rule/],
  [{ keep_last: -1 }, /^keep_last:/],
  [{ keep_days: 1.5 }, /^keep_days:/],
  [{ keep_weekly: "4" }, /^keep_weekly:/],
  [{ max_delete_per_tick: 0 }, /^max_delete_per_tick:/],
  [{ time_zone: "Mars/Olympus" }, /^time_zone: "Mars\/Olympus" is not a time zone/],
  [rule({ type: "newest" }), /^rules\.0\.type:/],
  [rule({ type: "last_n", count: 0 }), /^rules\.0\.count:/],
  [rule({ type: "last_n", count: 1, regexp: "a" }), /^rules\.0: .*regexp/],
  [rule({ type: "regex", regex: "(" }), /^rules\.0\.regex: .*missing closing/],
  [rule({ type: "regex", regex: "a(?=b)" }), /^rules\.0\.regex: .*RE2/],
  [rule({ type: "regex", regex: "a{1000}" }), /^rules\.0\.regex: .*too complex/],
  [rule({ type: "regex", regex: "(".repeat(300) }), /^rules\.0\.regex: .*256/],
  [grid("24x1y"), /^rules\.0\.grid: "24x1y" is not a grid term/],
  [grid("24x1h |"), /^rules\.0\.grid: "" is not a grid term/],
  [grid("0x1h"), /at least 1/],
  [grid("1x0h"), /at least 1/],
  [grid("1x1h(keep=0)"), /at least 1/],
  [grid("9999x1s | 2x1s"), /at most 10000 buckets/],
  [grid("1x9999999w"), /at most 1000 years/],
  [{ rules: Array(21).fill({ type: "not_replicated" }) }, /^rules: .*20/],
  [{ mode: "simple" }, /^mode:/],
  [{ mode: "SIMPLE" }, /^simple: .*keepCount/],
  [{ mode: "SIMPLE", simple: { keepCount: 0 } }, /^simple\.keepCount:/],
  [{ mode: "SMART", smart: { daily: 0 } }, /^smart:/],
  [{ mode: "SMART", smart: { daily: 1, hourly: 3 } }, /^smart: .*hourly/],
  [{ mode: "SIMPLE", simple: { keepCount: 1 }, keep_daily: 3 }, /^keep_daily: .*not both/],
  [{ mode: "NONE", enabled: true }, /^enabled:/],
  [{ keep_last: 1, smart: { daily: 7 } }, /^mode: .*SMART/],
])("%j is refused with %s", (input, issue) => {
  expect(issuesOf(input)).toEqual([expect.stringMatching(issue)]);
});

test("an OpenAPI document describes the input's fields", () => {
  const json = (schema) => ({ description: "", content: { "application/json": { schema } } });
  const request = { body: json(retentionInput) };
  const route = createRoute({ method: "put", path: "/", request, responses: { 200: json(retentionPolicy) } });
  const document = new OpenAPIHono()
    .openapi(route, (context) => context.json(NO_RETENTION))
    .getOpenAPI31Document({ openapi: "3.1.0", info: { title: "", version: "" } });
  const { properties } = document.paths["/"].put.requestBody.content["application/json"].schema;
  expect(Object.keys(properties)).toEqual([...Object.keys(NO_RETENTION), "mode", "simple", "smart"]);
});
