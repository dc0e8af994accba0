import type { RetentionReason, RetentionVerdict } from "../../../core/retention/verdict.ts";
import { DAY, HOUR, MINUTE } from "../../../core/time.ts";
import type { Status } from "../../ui/badge.tsx";

export const WIDTH = 1000;

const LANES: Record<RetentionReason["rule"], Status> = {
  pinned: { label: "Pinned", tone: "info" },
  future: { label: "Dated ahead", tone: "info" },
  newest: { label: "Newest", tone: "info" },
  intact: { label: "Last intact", tone: "info" },
  disabled: { label: "All kept", tone: "good" },
  keep_last: { label: "Latest", tone: "good" },
  keep_days: { label: "Within days", tone: "good" },
  keep_hourly: { label: "Hourly", tone: "good" },
  keep_daily: { label: "Daily", tone: "good" },
  keep_weekly: { label: "Weekly", tone: "good" },
  keep_monthly: { label: "Monthly", tone: "good" },
  keep_yearly: { label: "Yearly", tone: "good" },
  grid: { label: "Grid", tone: "good" },
  last_n: { label: "Latest by name", tone: "good" },
  regex: { label: "By name", tone: "good" },
  not_replicated: { label: "Not replicated", tone: "good" },
  tier: { label: "Tier", tone: "good" },
  expires_at: { label: "Until its expiry", tone: "good" },
  manual: { label: "Manual", tone: "good" },
  expired: { label: "Goes", tone: "bad" },
};

const TICKS: [age: number, label: string][] = [
  [MINUTE, "1 min"],
  [10 * MINUTE, "10 min"],
  [HOUR, "1 h"],
  [6 * HOUR, "6 h"],
  [DAY, "1 day"],
  [3 * DAY, "3 days"],
  [7 * DAY, "1 week"],
  [30 * DAY, "1 month"],
  [91 * DAY, "3 months"],
  [365 * DAY, "1 year"],
  [1096 * DAY, "3 years"],
  [3652 * DAY, "10 years"],
];
const LEAST_TICK_GAP = WIDTH / 9;

export interface Layout {
  /** Those with a snapshot. `places` holds each position once, however many snapshots share it. */
  lanes: (Status & { count: number; places: number[] })[];
  ticks: { place: number; label: string }[];
  /** Oldest first. */
  marks: { place: number; verdict: RetentionVerdict }[];
}

export function goes({ reasons }: RetentionVerdict): boolean {
  return reasons.some(({ rule }) => rule === "expired");
}

/** Age runs right to left on a logarithmic scale, since policies keep recent snapshots densely and old ones sparsely. */
export function layOut(verdicts: RetentionVerdict[], now: number): Layout {
  const sorted = verdicts.toSorted((left, right) => left.ended_at - right.ended_at);
  const span = Math.max(now - (sorted[0]?.ended_at ?? now), MINUTE);
  const stretch = (age: number): number => Math.log1p((Math.max(0, age) / span) * 60);
  const placeOf = (age: number): number => Math.round(WIDTH * (1 - stretch(age) / stretch(span)));
  const marks = sorted.map((verdict) => ({ place: placeOf(now - verdict.ended_at), verdict }));

  const lanes = Object.entries(LANES).flatMap(([rule, lane]) => {
    const members = marks.filter(({ verdict }) => verdict.reasons.some((reason) => reason.rule === rule));
    return members.length === 0
      ? []
      : { ...lane, count: members.length, places: [...new Set(members.map(({ place }) => place))] };
  });
  const ticks = [{ place: WIDTH, label: "now" }];
  for (const [age, label] of TICKS) {
    const place = placeOf(age);
    if (age <= span && (ticks.at(-1)?.place ?? WIDTH) - place >= LEAST_TICK_GAP) ticks.push({ place, label });
  }
  return { lanes, ticks, marks };
}
