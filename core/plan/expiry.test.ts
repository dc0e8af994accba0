import { expect, it } from "vitest";
import { at, NOW } from "../retention/testing/history.ts";
import { timeAfter } from "./expiry.ts";

it.each([
  ["30d", "2025-07-15T12:00Z"],
  ["In 2 Weeks", "2025-06-29T12:00Z"],
  ["6m", "2025-06-15T12:06Z"],
  ["6 months", "2025-12-15T12:00Z"],
  ["1y", "2026-06-15T12:00Z"],
])("%s ends at %s", (span, end) => expect(timeAfter(span, NOW)).toBe(at(end)));

it.each(["", "30", "6M", "-1d", "1.5d", "soon"])("%j is no span", (text) =>
  expect(timeAfter(text, NOW)).toBeNull(),
);
