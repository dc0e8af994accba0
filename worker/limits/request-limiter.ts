import { HoldfastError } from "../../core/errors.ts";
import { MINUTE } from "../../core/time.ts";
import { formatCount } from "../../core/units.ts";
import type { RequestContext } from "../http/handlers.ts";
import { requestLimit } from "./limits.ts";

const MINUTE_MS = MINUTE * 1000;
/** An organization at its limit causes this many samples a minute. wrangler.toml allows a fifth more. */
const SAMPLES_PER_MINUTE = 100;
const SHARED_PAUSE_MS = 5000;
const MAX_ORGANIZATIONS = 10_000;

/**
 * Lets an organization spend a minute's requests at once, and then at the limit's pace. It counts in
 * memory, so a request waits for nothing. Cloudflare runs many isolates, so there a sample of the
 * requests also goes to the rate limiting binding, which counts across them.
 */
export class RequestLimiter {
  /** By organization: when all that it has spent will have been earned back. */
  readonly #paidUpAt = new Map<string, number>();

  admit({ env, clock, waitUntil }: RequestContext, organizationId: string): void {
    const limit = requestLimit(env, organizationId);
    if (limit === null) return;
    const now = clock.now();
    // The upper bound keeps a clock that was set back from locking anyone out.
    const debt = Math.min(
      Math.max(0, (this.#paidUpAt.get(organizationId) ?? 0) - now),
      MINUTE_MS + SHARED_PAUSE_MS,
    );
    const cost = MINUTE_MS / limit;
    const waitMs = Math.floor(debt + cost - MINUTE_MS);
    if (this.#paidUpAt.size >= MAX_ORGANIZATIONS) this.#paidUpAt.clear();
    this.#paidUpAt.set(organizationId, now + debt + (waitMs > 0 ? 0 : cost));
    if (waitMs > 0) throw refusal(limit, Math.ceil(waitMs / 1000));

    if (!env.REQUEST_SAMPLES || Math.random() * limit >= SAMPLES_PER_MINUTE) return;
    waitUntil(
      env.REQUEST_SAMPLES.limit({ key: organizationId }).then(({ success }) => {
        if (!success) this.#paidUpAt.set(organizationId, clock.now() + MINUTE_MS + SHARED_PAUSE_MS);
      }),
    );
  }
}

function refusal(limit: number, seconds: number): HoldfastError {
  return new HoldfastError(
    "rate_limited",
    `The organization has used its ${formatCount(limit, "request")} a minute. Try again in ${seconds} s.`,
    { details: { retry_after_seconds: seconds } },
  );
}
