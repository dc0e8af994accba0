import type { RunProgress } from "../../core/api/schemas/runs.ts";
import type { Clock } from "../../core/time.ts";
import { formatBytes } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { formatDuration } from "./format.ts";
import type { Output } from "./output.ts";

const REDRAW_MS = 100;
/** The rate looks back this far, since unchanged files pass much faster than new ones. */
const RATE_WINDOW_MS = 10_000;
const MIN_BAR_WIDTH = 8;
const MAX_BAR_WIDTH = 30;

export interface Progress {
  doneBytes: number;
  /** Undefined while it is not known. */
  totalBytes: number | undefined;
  detail: string;
}

/** Shows on a terminal only. */
export class ProgressBar {
  readonly #output: Output;
  readonly #clock: Clock;
  readonly #samples: { at: number; bytes: number }[] = [];

  constructor(output: Output, clock: Clock) {
    this.#output = output;
    this.#clock = clock;
  }

  update(progress: Progress): void {
    const now = this.#clock.now();
    if (!this.#output.hasTerminal || now - (this.#samples.at(-1)?.at ?? 0) < REDRAW_MS) return;
    const latest = { at: now, bytes: progress.doneBytes };
    this.#samples.push(latest);
    while (now - (this.#samples[1]?.at ?? now) > RATE_WINDOW_MS) this.#samples.shift();
    const [oldest = latest] = this.#samples;
    const rate = now - oldest.at < 1000 ? 0 : ((latest.bytes - oldest.bytes) * 1000) / (now - oldest.at);
    this.#output.status(progressLine(progress, rate, this.#output.columns - 1));
  }
}

export function showCopying({ output, clock }: Context): (progress: RunProgress) => void {
  const bar = new ProgressBar(output, clock);
  return ({ done_bytes: doneBytes, total_bytes: totalBytes, transfer_bytes }) =>
    bar.update({ doneBytes, totalBytes, detail: `${formatBytes(transfer_bytes)} sent` });
}

export function showReading({ output, clock }: Context): (doneBytes: number) => void {
  const bar = new ProgressBar(output, clock);
  return (doneBytes) => bar.update({ doneBytes, totalBytes: undefined, detail: "reading" });
}

/** What does not fit in `width` is left out, from the end. */
export function progressLine(
  { doneBytes, totalBytes, detail }: Progress,
  rate: number,
  width: number,
): string {
  const speed = rate > 0 ? `${formatBytes(Math.round(rate))}/s` : "";
  if (!totalBytes) return joinWithin([formatBytes(doneBytes), speed, detail], width);
  const share = Math.min(1, doneBytes / totalBytes);
  const size = Math.min(MAX_BAR_WIDTH, Math.max(MIN_BAR_WIDTH, width - 70));
  const bar = `[${"#".repeat(Math.floor(share * size)).padEnd(size, ".")}]`;
  const left = rate > 0 && share < 1 ? `${formatDuration((totalBytes - doneBytes) / rate)} left` : "";
  const amount = `${formatBytes(doneBytes)} of ${formatBytes(totalBytes)}`;
  return joinWithin(
    [`${bar} ${String(Math.floor(share * 100)).padStart(3)}%`, amount, left, speed, detail],
    width,
  );
}

function joinWithin(parts: string[], width: number): string {
  const shown = parts.filter((part) => part !== "");
  while (shown.length > 1 && shown.join("  ").length > width) shown.pop();
  return shown.join("  ");
}
