import { type Api, createApi } from "../../../core/api/client.ts";
import type { RetryOptions } from "../../../core/retry.ts";
import { HOUR, systemClock } from "../../../core/time.ts";

/** A person can see the waiting and cancel it, so it may outlast a night without a network. */
const PATIENCE_MS = 12 * HOUR * 1000;

/** The hub, for a Web Worker. `onTrouble` gets the reason while requests are being retried, then null. */
export function connectToHub(onTrouble: (reason: string | null) => void): RetryOptions & { api: Api } {
  let isTroubled = false;
  const api = createApi({
    url: location.origin,
    async transport(url, { body, ...request }) {
      const response = await fetch(url, { ...request, body: body as BodyInit, redirect: "manual" });
      if (isTroubled && response.ok) {
        isTroubled = false;
        onTrouble(null);
      }
      return response;
    },
  });
  return {
    api,
    clock: systemClock,
    patienceMs: PATIENCE_MS,
    onRetry(error) {
      isTroubled = true;
      onTrouble(error.code === "hub_unreachable" ? "The hub cannot be reached." : error.message);
    },
  };
}

const REPORT_INTERVAL_MS = 150;

/** Passes on only as many values as a page can usefully draw. */
export function throttled<Value>(report: (value: Value) => unknown): (value: Value) => void {
  let last = 0;
  return (value) => {
    if (systemClock.now() - last < REPORT_INTERVAL_MS) return;
    last = systemClock.now();
    report(value);
  };
}
