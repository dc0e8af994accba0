import "./chart.css";
import { type PointerEvent, type ReactNode, useState } from "react";
import type { UsageSample } from "../../../core/api/schemas/jobs.ts";
import { formatBytes } from "../../../core/units.ts";

const SIDE = 1000;
const GRID_LINES = [0, 1, 2, 3, 4];
const day = new Intl.DateTimeFormat(undefined, {
  month: "short",
  day: "numeric",
  year: "numeric",
  timeZone: "UTC",
});

/** A round distance between grid lines, such that the top line is at or above `most`. */
function gridStep(most: number): number {
  const least = Math.max(most / (GRID_LINES.length - 1), 1);
  const magnitude = 10 ** Math.floor(Math.log10(least));
  return ([1, 2, 3, 4, 5].find((factor) => factor * magnitude >= least) ?? 10) * magnitude;
}

export function StorageChart({
  samples,
  withSource,
}: {
  samples: UsageSample[];
  withSource: boolean;
}): ReactNode {
  const [pointed, setPointed] = useState<number>();
  const last = samples.length - 1;
  const index = Math.min(pointed ?? last, last);
  const [first, current, newest] = [samples[0], samples[index], samples[last]];
  if (!first || !current || !newest) return <p className="muted">The chart begins with the first backup.</p>;

  const step = gridStep(
    Math.max(...samples.map((sample) => Math.max(sample.stored_bytes, withSource ? sample.source_bytes : 0))),
  );
  const x = (at: number): number => (last === 0 ? SIDE : (at / last) * SIDE);
  const y = (bytes: number): number => SIDE - (bytes / step / (GRID_LINES.length - 1)) * SIDE;
  const line = (field: "stored_bytes" | "source_bytes"): string =>
    `M0 ${y(first[field])}${samples.map((sample, at) => `L${x(at)} ${y(sample[field])}`).join("")}`;
  const point = (event: PointerEvent): void => {
    const { left, width } = event.currentTarget.getBoundingClientRect();
    setPointed(Math.max(0, Math.round(((event.clientX - left) / width) * last)));
  };
  const date = day.format(current.day_at * 1000);

  return (
    <figure className="chart">
      <figcaption>
        <strong>{date}</strong>
        <span className="chart-key">
          Stored <strong>{formatBytes(current.stored_bytes)}</strong>
        </span>
        {withSource && (
          <span className="chart-key source">
            In snapshots <strong>{formatBytes(current.source_bytes)}</strong>
          </span>
        )}
      </figcaption>
      <div className="chart-scale" aria-hidden="true">
        {GRID_LINES.map((place) => (
          <span key={place}>{formatBytes(place * step)}</span>
        ))}
      </div>
      <div className="chart-plot">
        <svg viewBox={`0 0 ${SIDE} ${SIDE}`} preserveAspectRatio="none" aria-hidden="true">
          <path className="grid" d={GRID_LINES.map((place) => `M0 ${y(place * step)}H${SIDE}`).join("")} />
          {withSource && <path className="area saved" d={`${line("source_bytes")}V${SIDE}H0Z`} />}
          <path className="area" d={`${line("stored_bytes")}V${SIDE}H0Z`} />
          {pointed !== undefined && <path className="cursor" d={`M${x(index)} 0V${SIDE}`} />}
          {withSource && <path className="source" d={line("source_bytes")} />}
          {withSource && <path className="source dot" d={`M${x(index)} ${y(current.source_bytes)}h0`} />}
          <path className="stored" d={line("stored_bytes")} />
          <path className="stored dot" d={`M${x(index)} ${y(current.stored_bytes)}h0`} />
        </svg>
        {/* An unseen slider lets the keyboard and screen readers walk through the days. */}
        <input
          type="range"
          aria-label="Day shown"
          aria-valuetext={`${date}: ${formatBytes(current.stored_bytes)} stored, ${formatBytes(current.source_bytes)} in snapshots`}
          max={last}
          value={index}
          onChange={(event) => setPointed(event.target.valueAsNumber)}
          onPointerMove={point}
          onPointerLeave={() => setPointed(undefined)}
        />
      </div>
      <div className="chart-days" aria-hidden="true">
        <span>{day.format(first.day_at * 1000)}</span>
        <span>{day.format(newest.day_at * 1000)}</span>
      </div>
    </figure>
  );
}
