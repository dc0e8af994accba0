import { HoldfastError } from "../../core/errors.ts";
import type { Env } from "../env.ts";

/** The origin under which the caller reaches the hub: for links, and to tell whether TLS is in use. */
export function hubOrigin(request: Request, env: Env): string {
  const origin = request.headers.get("origin");
  if (origin !== null && isOwnOrigin(origin, request, env)) return origin;
  if (env.PUBLIC_URL) return new URL(env.PUBLIC_URL).origin;
  const url = new URL(request.url);
  if (request.headers.get("x-forwarded-proto") === "https") url.protocol = "https:";
  return url.origin;
}

/**
 * Stops another site from making a browser change something. A browser names the origin of every
 * unsafe request, so one that names none is refused only if it relies on the cookie.
 */
export function checkOrigin(request: Request, env: Env, { usesCookie }: { usesCookie: boolean }): void {
  const origin = request.headers.get("origin");
  if (origin === null) {
    if (!usesCookie || request.method === "GET" || request.method === "HEAD") return;
    throw new HoldfastError(
      "origin_mismatch",
      `With the sign-in cookie, send the header "Origin: ${hubOrigin(request, env)}", or use an API token.`,
    );
  }
  if (isOwnOrigin(origin, request, env)) return;
  throw new HoldfastError(
    "origin_mismatch",
    `The request comes from ${JSON.stringify(origin)}, not from this hub at ${hubOrigin(request, env)}. ` +
      "A proxy in front of the hub must pass on the Host header, unless the hub's public URL is set.",
  );
}

function isOwnOrigin(origin: string, request: Request, env: Env): boolean {
  if (env.PUBLIC_URL && origin === new URL(env.PUBLIC_URL).origin) return true;
  const url = new URL(request.url);
  // Behind a proxy that ends TLS, the page is https while the request arrives as http.
  if (origin === new URL(`https://${url.host}`).origin) return true;
  return origin === url.origin && request.headers.get("x-forwarded-proto") !== "https";
}
