import { throwIfCancelled } from "../concurrency.ts";
import { hasCode } from "../errors.ts";
import { type RetryOptions, withRetry } from "../retry.ts";
import type { StoreView } from "../stores/view.ts";

/**
 * Retries what may pass. An object that stays unreadable while the store still answers, as on a bad
 * sector, then counts as missing, so that it spoils only what lies in it.
 */
export function patientView(
  store: StoreView,
  retry: RetryOptions,
  onLost: (message: string) => void,
): StoreView {
  const lost = new Set<string>();
  return {
    list: (folder, cursor) => withRetry(retry, () => store.list(folder, cursor)),

    async get(key, range) {
      // Each read is tried, since the rest of the object may be whole, but only the first is waited for.
      const patienceMs = lost.has(key) ? 0 : retry.patienceMs;
      try {
        return await withRetry({ ...retry, patienceMs }, () => store.get(key, range));
      } catch (error) {
        throwIfCancelled(retry.signal);
        if (!hasCode(error, "store_failed")) throw error;
        await store.list("");
        if (!lost.has(key)) onLost(error.message);
        lost.add(key);
        return undefined;
      }
    },
  };
}
