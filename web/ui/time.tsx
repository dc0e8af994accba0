import { type ReactNode, useSyncExternalStore } from "react";
import { systemClock, unixSeconds } from "../../core/time.ts";
import { formatExactTime, formatRelative } from "./format.ts";

const TICK_SECONDS = 5;

const listeners = new Set<() => void>();
setInterval(() => {
  for (const listener of listeners) listener();
}, TICK_SECONDS * 1000);

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

function coarseNow(): number {
  return Math.floor(unixSeconds(systemClock) / TICK_SECONDS) * TICK_SECONDS;
}

/** Unix seconds, advancing every few. */
export function useNow(): number {
  return useSyncExternalStore(subscribe, coarseNow);
}

/** Relative time that keeps itself current, with the absolute time on hover. */
export function Time({ at }: { at: number }): ReactNode {
  const text = useSyncExternalStore(subscribe, () => formatRelative(at, coarseNow()));
  return (
    <time dateTime={new Date(at * 1000).toISOString()} title={formatExactTime(at)}>
      {text}
    </time>
  );
}
