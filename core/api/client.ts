import { throwIfCancelled } from "../concurrency.ts";
import { type ErrorBody, HoldfastError, hasCode, rootMessageOf } from "../errors.ts";
import { type Clock, systemClock } from "../time.ts";
import { isBinary, type RequestOf, type ResponseOf, type Route } from "./route.ts";
import { type Routes, routes } from "./routes/index.ts";
import type { Page } from "./schemas/common.ts";

export interface HttpRequest {
  method: string;
  headers: Record<string, string>;
  body: string | Uint8Array | undefined;
  signal: AbortSignal | undefined;
}

/** Sends one request and follows no redirect, since a redirect would carry the token elsewhere. */
export type Transport = (url: string, request: HttpRequest) => Promise<Response>;

export interface ClientOptions {
  /** The hub's origin, such as `https://backup.example.com`. */
  url: string;
  /** Without a token, a browser sends its cookie. */
  token?: string;
  transport?: Transport;
  clock?: Clock;
  /** Called before each wait for the organization's request limit. */
  onRateLimited?: (error: HoldfastError) => void;
}

interface CallOptions {
  signal?: AbortSignal;
  headers?: Record<string, string>;
}

type Call<R extends Route> =
  Record<never, never> extends RequestOf<R>
    ? (request?: RequestOf<R> & CallOptions) => Promise<ResponseOf<R>>
    : (request: RequestOf<R> & CallOptions) => Promise<ResponseOf<R>>;

export type Api = { [Name in keyof Routes]: Call<Routes[Name]> } & { url: string };

interface UntypedRequest extends CallOptions {
  params?: Record<string, string>;
  query?: object;
  body?: unknown;
}

const fetchTransport: Transport = (url, { body, ...request }) =>
  fetch(url, { ...request, body: body as RequestInit["body"], redirect: "manual" });

/** A method for each route. Each fails with a `HoldfastError` and retries nothing but a `rate_limited`. */
export function createApi(options: ClientOptions): Api {
  const calls = Object.entries<Route>(routes).map(([name, route]) => [
    name,
    (request: UntypedRequest = {}) => callWithinLimit(options, route, request),
  ]);
  return { ...Object.fromEntries(calls), url: options.url } as Api;
}

/** The path and query of a request, such as for a download link. */
export function pathOf(route: Route, { params = {}, query = {} }: UntypedRequest): string {
  const path = route.path.replace(/:(\w+)/g, (_, name: string) => encodeURIComponent(params[name] ?? ""));
  const search = new URLSearchParams();
  for (const [name, values] of Object.entries(query)) {
    for (const value of [values].flat()) if (value !== undefined) search.append(name, String(value));
  }
  return search.size > 0 ? `${path}?${search}` : path;
}

/** Every item of a list, page after page. */
export async function* allItems<Item>(
  fetchPage: (cursor: string | undefined) => Promise<Page<Item>>,
): AsyncGenerator<Item> {
  let cursor: string | undefined;
  do {
    const page = await fetchPage(cursor);
    yield* page.items;
    cursor = page.next_cursor ?? undefined;
  } while (cursor !== undefined);
}

/** A connection that failed before or during an answer. */
export function connectionFailure(url: string, error: unknown, signal?: AbortSignal): HoldfastError {
  if (signal?.aborted) return new HoldfastError("cancelled", "Cancelled.");
  const cause = rootMessageOf(error) || "the connection failed";
  return new HoldfastError(
    "hub_unreachable",
    `Cannot reach the hub at ${url}: ${cause}. Check the URL, and that the hub is running.`,
  );
}

/** The hub refuses such a request before it acts, so any can be repeated, and the wait uses up no patience. */
async function callWithinLimit(
  options: ClientOptions,
  route: Route,
  request: UntypedRequest,
): Promise<unknown> {
  for (;;) {
    try {
      return await call(options, route, request);
    } catch (error) {
      if (!hasCode(error, "rate_limited")) throw error;
      options.onRateLimited?.(error);
      // The body repeats Retry-After, since not every transport passes headers on.
      const seconds = Number(error.details?.retry_after_seconds) || 1;
      await (options.clock ?? systemClock).sleep((seconds + Math.random()) * 1000, request.signal);
      throwIfCancelled(request.signal);
    }
  }
}

async function call(options: ClientOptions, route: Route, request: UntypedRequest): Promise<unknown> {
  const headers = { ...request.headers };
  if (options.token !== undefined) headers.authorization = `Bearer ${options.token}`;
  if (route.body) headers["content-type"] = isBinary(route.body) ? route.body.mediaType : "application/json";
  const body = request.body instanceof Uint8Array ? request.body : JSON.stringify(request.body);
  const send = options.transport ?? fetchTransport;

  let response: Response;
  let text: string;
  try {
    response = await send(options.url + pathOf(route, request), {
      method: route.method,
      headers,
      body,
      signal: request.signal,
    });
    if (response.ok && isBinary(route.response)) return response;
    text = await response.text();
  } catch (error) {
    throw connectionFailure(options.url, error, request.signal);
  }
  const answer = parseObject(text);
  if (response.ok && answer) return answer;
  if (isErrorBody(answer?.error)) throw HoldfastError.from(answer.error);
  throw foreignAnswer(options.url, response);
}

function parseObject(text: string): { error?: unknown } | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

function isErrorBody(value: unknown): value is ErrorBody {
  return typeof value === "object" && value !== null && "code" in value && "message" in value;
}

function foreignAnswer(url: string, { status, headers }: Response): HoldfastError {
  // A proxy in front of a hub that is restarting answers like this, so it is worth another try.
  if (status >= 500 || status === 429 || status === 408) {
    return new HoldfastError("hub_unreachable", `The hub at ${url} is not answering (HTTP ${status}).`);
  }
  const location = headers.get("location");
  const hint = location ? `It redirects to ${location}.` : "Check the URL.";
  return new HoldfastError(
    "not_a_hub",
    `${url} does not answer like a Holdfast hub (HTTP ${status}). ${hint}`,
  );
}
