import { parse, serialize } from "hono/utils/cookie";
import type { RequestContext } from "../http/handlers.ts";
import { hubOrigin } from "../http/origin.ts";

export const SESSION_COOKIE = "holdfast_session";

export function readSessionCookie(request: Request): string | undefined {
  return parse(request.headers.get("cookie") ?? "", SESSION_COOKIE)[SESSION_COOKIE] || undefined;
}

/** A lifetime of 0 removes the cookie. */
export function setSessionCookie(context: RequestContext, secret: string, lifetimeSeconds: number): void {
  const cookie = serialize(SESSION_COOKIE, secret, {
    path: "/",
    httpOnly: true,
    sameSite: "Lax",
    secure: hubOrigin(context.request, context.env).startsWith("https:"),
    maxAge: lifetimeSeconds,
  });
  context.responseHeaders.append("set-cookie", cookie);
}
