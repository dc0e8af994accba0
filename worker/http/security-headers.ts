import type { MiddlewareHandler } from "hono";
import type { Env } from "../env.ts";
import { hubOrigin } from "./origin.ts";

const EVERYWHERE = {
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  // With `no-referrer`, a browser may send `Origin: null` even to the page's own origin.
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
};

const CONSOLE_POLICY = [
  "default-src 'none'",
  "script-src 'self' 'wasm-unsafe-eval'",
  "worker-src 'self'",
  "connect-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "font-src 'self'",
  "manifest-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join("; ");

const CONSOLE = Object.entries({ ...EVERYWHERE, "content-security-policy": CONSOLE_POLICY });
const API = Object.entries({
  ...EVERYWHERE,
  "content-security-policy": "default-src 'none'; frame-ancestors 'none'",
  "cache-control": "no-store",
});

/** Adds the headers that a handler has not set itself. */
export const securityHeaders: MiddlewareHandler<{ Bindings: Env }> = async (context, next) => {
  await next();
  const { headers } = context.res;
  for (const [name, value] of context.req.path.startsWith("/api/") ? API : CONSOLE) {
    if (!headers.has(name)) headers.set(name, value);
  }
  if (hubOrigin(context.req.raw, context.env).startsWith("https:")) {
    headers.set("strict-transport-security", "max-age=31536000");
  }
};
