import { type PointerEvent, type ReactNode, useMemo, useState } from "react";
import type { RetentionVerdict } from "../../../core/retention/verdict.ts";
import { formatNumber } from "../../ui/format.ts";
import { describeSnapshot } from "../snapshots/words.ts";
import { goes, layOut, WIDTH } from "./lanes.ts";

interface TimelineProps {
  label: string;
  verdicts: RetentionVerdict[];
  now: number;
  /** What the axis calls its right end. */
  end?: string;
}

/** A lane for each rule, with a dot for each snapshot that the rule keeps. */
export function Timeline({ label, verdicts, now, end = "now" }: TimelineProps): ReactNode {
  const { lanes, ticks, marks } = useMemo(() => layOut(verdicts, now), [verdicts, now]);
  const [index, setIndex] = useState<number>();
  const mark = index === undefined ? undefined : marks[index];
  const heading = mark && `${describeSnapshot(mark.verdict)} ${goes(mark.verdict) ? "goes" : "stays"}.`;
  const reasons = mark?.verdict.reasons.map(({ message }) => message).join(" ");

  function point(event: PointerEvent): void {
    const { left, width } = event.currentTarget.getBoundingClientRect();
    const place = ((event.clientX - left) / width) * WIDTH;
    const distance = (at: number): number => Math.abs((marks[at]?.place ?? 0) - place);
    setIndex(marks.reduce((nearest, _, at) => (distance(at) <= distance(nearest) ? at : nearest), 0));
  }

  return (
    <figure className="timeline" aria-label={label}>
      <ul className="timeline-lanes">
        {lanes.map((lane) => (
          <li key={lane.label} data-tone={lane.tone}>
            {lane.label} <strong>{formatNumber(lane.count)}</strong>
          </li>
        ))}
      </ul>
      <div className="timeline-plot">
        <svg viewBox={`0 0 ${WIDTH} ${lanes.length * 100}`} preserveAspectRatio="none" aria-hidden="true">
          <path
            className="guide"
            d={
              ticks.map(({ place }) => `M${place} 0V${lanes.length * 100}`).join("") +
              lanes.map((_, row) => `M0 ${row * 100 + 50}H${WIDTH}`).join("")
            }
          />
          {mark && <path className="cursor" d={`M${mark.place} 0V${lanes.length * 100}`} />}
          {lanes.map((lane, row) => (
            <path
              key={lane.label}
              data-tone={lane.tone}
              d={lane.places.map((place) => `M${place} ${row * 100 + 50}h0`).join("")}
            />
          ))}
        </svg>
        {/* An unseen slider lets the keyboard and screen readers walk through the snapshots. */}
        <input
          type="range"
          aria-label="Snapshot explained"
          aria-valuetext={mark && `${heading} ${reasons}`}
          max={marks.length - 1}
          value={index ?? marks.length - 1}
          onChange={(event) => {
            if (!event.target.matches(":active")) setIndex(event.target.valueAsNumber);
          }}
          onFocus={() => setIndex(index ?? marks.length - 1)}
          onPointerDown={point}
          onPointerMove={point}
        />
      </div>
      <div className="timeline-axis" aria-hidden="true">
        {ticks.map((tick) => (
          <span key={tick.place} style={{ left: `${(tick.place / WIDTH) * 100}%` }}>
            {tick.place === WIDTH ? end : tick.label}
          </span>
        ))}
      </div>
      <figcaption>
        <strong>{heading ?? "Each dot is a snapshot, placed by its age."}</strong>
        <div className="muted">
          {reasons ?? "Point at one, or use the arrow keys, to read why it stays or goes."}
        </div>
      </figcaption>
    </figure>
  );
}
