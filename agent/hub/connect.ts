import { type Api, createApi } from "../../core/api/client.ts";
import { HoldfastError, hasCode } from "../../core/errors.ts";
import { isTransient, type RetryOptions, withRetry } from "../../core/retry.ts";
import type { Clock } from "../../core/time.ts";
import type { Login } from "./settings.ts";
import { hubTransport } from "./transport.ts";

export const DEFAULT_PATIENCE_MS = 60_000;
/** Until the hub has answered once, a wrong URL is likelier than an outage. */
const FIRST_PATIENCE_MS = 1000;
const NOTICE_INTERVAL_MS = 10_000;

export interface ConnectOptions extends Login {
  clock: Clock;
  signal: AbortSignal;
  idleMs: number;
  /** When given, it holds for the first request too. */
  patienceMs: number | undefined;
  warn(message: string): void;
}

export interface Hub {
  login: Login;
  /** Retries, and stops when the command is cancelled. */
  api: Api;
  /** For the engines, which do both themselves. */
  direct: RetryOptions & { api: Api };
}

type Call = (request?: object) => Promise<unknown>;

export function connect(options: ConnectOptions): Hub {
  const { url, token, clock, signal, patienceMs } = options;
  const transport = hubTransport(options.idleMs);
  let noticedAt = Number.NEGATIVE_INFINITY;
  const onRetry = (error: HoldfastError): void => {
    if (clock.now() - noticedAt < NOTICE_INTERVAL_MS) return;
    noticedAt = clock.now();
    options.warn(`${error.message} Trying again.`);
  };
  const direct = createApi({ url, token, transport, onRateLimited: onRetry });
  const retry: RetryOptions = { clock, signal, onRetry, patienceMs: patienceMs ?? DEFAULT_PATIENCE_MS };

  let greeting: Promise<void> | undefined;
  const send = async (request: () => Promise<unknown>): Promise<unknown> => {
    greeting ??= greet(createApi({ url, transport }), retry, patienceMs !== undefined);
    await greeting;
    return withRetry(retry, request).catch((error: unknown) => {
      throw hasCode(error, "unauthenticated") ? refusedToken(url, error) : error;
    });
  };
  const calls = Object.entries(direct).map(([name, call]) => [
    name,
    (request?: object) => send(() => (call as Call)({ ...request, signal })),
  ]);
  return {
    login: { url, token },
    api: { ...Object.fromEntries(calls), url } as Api,
    direct: { ...retry, api: direct },
  };
}

/** Asked without the token, so that a mistyped URL never gets it. */
async function greet(stranger: Api, retry: RetryOptions, isPatient: boolean): Promise<void> {
  const ask = (): ReturnType<Api["health"]> => stranger.health({ signal: retry.signal });
  const health = await (isPatient ? withRetry : tryBriefly)(retry, ask).catch((error: unknown) => {
    if (isTransient(error) || hasCode(error, "cancelled", "not_a_hub", "forbidden")) throw error;
  });
  if (health?.service !== "holdfast")
    throw new HoldfastError(
      "not_a_hub",
      `${stranger.url} does not answer like a Holdfast hub. Check the URL.`,
    );
}

/** A failure that took long, such as a timeout, is not repeated. */
async function tryBriefly<Result>(
  { clock, signal }: RetryOptions,
  request: () => Promise<Result>,
): Promise<Result> {
  const start = clock.now();
  try {
    return await request();
  } catch (error) {
    if (!isTransient(error) || clock.now() - start > FIRST_PATIENCE_MS) throw error;
    return withRetry({ clock, signal, patienceMs: FIRST_PATIENCE_MS }, request);
  }
}

function refusedToken(url: string, error: HoldfastError): HoldfastError {
  return new HoldfastError(
    "unauthenticated",
    `The hub at ${url} refused the token. ${error.message} Create one in the console, then run \`holdfast login\`.`,
    { details: error.details },
  );
}
