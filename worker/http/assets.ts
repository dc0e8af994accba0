import { COMMAND_DOWNLOAD_PATH } from "../../core/api/routes/system.ts";
import type { Env } from "../env.ts";

const NOT_THE_CONSOLE = /^\/(api|cdn-cgi)(\/|$)/;
/** Files, as opposed to pages. A missing one must not be answered with the console's shell. */
const FILE = /^\/(assets|download)\//;

/** The console's files and the command, or undefined when the request is for neither. */
export async function serveAsset(request: Request, env: Env): Promise<Response | undefined> {
  const { pathname } = new URL(request.url);
  if (!["GET", "HEAD"].includes(request.method) || NOT_THE_CONSOLE.test(pathname)) return undefined;

  const asset = await env.ASSETS.fetch(request.url, { headers: request.headers, redirect: "manual" });
  if (FILE.test(pathname) && asset.headers.get("content-type")?.startsWith("text/html")) return undefined;

  const response = new Response(asset.body, asset);
  if (pathname === COMMAND_DOWNLOAD_PATH) {
    response.headers.set("content-type", "application/octet-stream");
    response.headers.set("content-disposition", 'attachment; filename="holdfast.cjs"');
  } else if (asset.ok && pathname.startsWith("/assets/")) {
    // Vite names these by their content.
    response.headers.set("cache-control", "public, max-age=31536000, immutable");
  }
  return response;
}
