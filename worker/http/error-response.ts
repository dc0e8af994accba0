import { HoldfastError, rootMessageOf } from "../../core/errors.ts";

/** The one place where an error becomes a response. */
export function errorResponse(thrown: unknown, request: Request): Response {
  const error =
    thrown instanceof HoldfastError
      ? thrown
      : new HoldfastError("internal", "The hub failed to handle the request. Its log names the cause.");
  if (error.status >= 500) {
    // Quoted, so that users' text in a message cannot pass for a line of the log.
    const cause = JSON.stringify(rootMessageOf(thrown));
    console.error(`${request.method} ${new URL(request.url).pathname} failed: ${cause}`);
  }

  const headers = new Headers();
  if (error.code === "unauthenticated") headers.set("www-authenticate", "Bearer");
  const { retry_after_seconds: retryAfter, size } = error.details ?? {};
  if (retryAfter !== undefined) headers.set("retry-after", String(retryAfter));
  if (error.code === "range_not_satisfiable" && size !== undefined) {
    headers.set("content-range", `bytes */${size}`);
  }
  return Response.json({ error: error.toBody() }, { status: error.status, headers });
}
