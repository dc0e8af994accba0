import type { z } from "zod";
import { HoldfastError } from "../../core/errors.ts";

const MAX_ISSUES = 10;
const MAX_NAME_LENGTH = 100;

type Part = "body" | "query" | "path";

export function validate<Value>(schema: z.ZodType<Value>, value: unknown, part: Part): Value {
  const result = schema.safeParse(value, {
    error: (issue) =>
      issue.code === "invalid_type" && issue.input === undefined ? "is required" : undefined,
  });
  if (result.success) return result.data;
  throw refusal(result.error.issues.flatMap((issue) => describeIssue(issue, part)));
}

/** A misspelt filter would silently widen a list, so an unknown parameter is refused. */
export function readQuery(url: URL, schema: z.ZodObject | undefined): unknown {
  const known = Object.keys(schema?.shape ?? {});
  const names = [...new Set(url.searchParams.keys())];
  const unknown = names.filter((name) => !known.includes(name));
  if (unknown.length > 0) {
    const hint = `this route takes ${known.join(", ") || "none"}`;
    throw refusal(unknown.map((name) => `${shorten(name)}: unknown query parameter (${hint})`));
  }
  if (!schema) return undefined;

  const entries = names.map((name) => {
    const values = url.searchParams.getAll(name);
    return [name, values.length === 1 ? values[0] : values];
  });
  return validate(schema, Object.fromEntries(entries), "query");
}

function describeIssue(issue: z.core.$ZodIssue, part: Part): string[] {
  const path = issue.path.map((step) => shorten(String(step)));
  if (issue.code === "unrecognized_keys") {
    return issue.keys.map((key) => `${[...path, shorten(key)].join(".")}: unknown field`);
  }
  return [`${path.join(".") || part}: ${issue.message}`];
}

function shorten(name: string): string {
  return name.length > MAX_NAME_LENGTH ? `${name.slice(0, MAX_NAME_LENGTH)}…` : name;
}

function refusal(problems: string[]): HoldfastError {
  const more = problems.length > MAX_ISSUES ? [`and ${problems.length - MAX_ISSUES} more`] : [];
  return new HoldfastError("invalid_request", [...problems.slice(0, MAX_ISSUES), ...more].join("; "));
}
