import { type Api, createApi, type HttpRequest } from "../../../core/api/client.ts";
import type { RetryOptions } from "../../../core/retry.ts";
import { HOUR, systemClock } from "../../../core/time.ts";
import { upload } from "./upload.ts";

/** A person can see the waiting and cancel it, so it may outlast a night without a network. */
const PATIENCE_MS = 12 * HOUR * 1000;

export interface HubConnection extends RetryOptions {
  api: Api;
  /** Sent so far by the uploads that are under way. */
  uploadingBytes(): number;
}

/** The hub, for a Web Worker. `onTrouble` gets the reason while requests are being retried, then null. */
export function connectToHub(onTrouble: (reason: string | null) => void): HubConnection {
  let isTroubled = false;
  const uploads = new Map<HttpRequest, number>();
  const api = createApi({
    url: location.origin,
    async transport(url, request) {
      const { body } = request;
      const response = await (body instanceof Uint8Array
        ? upload(url, request, body, (bytes) => uploads.set(request, bytes)).finally(() =>
            uploads.delete(request),
          )
        : fetch(url, { ...request, body, redirect: "manual" }));
      if (isTroubled && response.ok) {
        isTroubled = false;
        onTrouble(null);
      }
      return response;
    },
  });
  return {
    api,
    uploadingBytes: () => [...uploads.values()].reduce((total, bytes) => total + bytes, 0),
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
