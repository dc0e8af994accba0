import type { HttpRequest } from "../../../core/api/client.ts";

/** A line that has gone dead without closing would otherwise hold an upload for many minutes. */
const STALL_MS = 120_000;

/** Sends a binary body with XMLHttpRequest, since fetch does not tell how much of it is on its way. */
export function upload(
  url: string,
  request: HttpRequest,
  body: Uint8Array,
  onSent: (bytes: number) => void,
): Promise<Response> {
  const { method, headers, signal } = request;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const sending = new XMLHttpRequest();
    const abort = (): void => sending.abort();
    let stall = setTimeout(abort, STALL_MS);
    signal?.addEventListener("abort", abort);
    sending.upload.onprogress = ({ loaded }) => {
      clearTimeout(stall);
      stall = setTimeout(abort, STALL_MS);
      onSent(loaded);
    };
    sending.onloadend = () => {
      clearTimeout(stall);
      signal?.removeEventListener("abort", abort);
      if (sending.status === 0) reject(new Error("the upload broke off"));
      else resolve(new Response(sending.responseText || null, { status: sending.status }));
    };
    sending.open(method, url);
    for (const [name, value] of Object.entries(headers)) sending.setRequestHeader(name, value);
    sending.send(new Blob([body as Uint8Array<ArrayBuffer>]));
  });
}
