import { once } from "node:events";
import { createServer, type IncomingMessage, type RequestListener, request } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

/** A server on loopback that lasts for one test. Gives its URL. */
export async function serveForTest(listener: RequestListener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/**
 * `drop` loses the request; `cut` lets the hub act on it, and loses half of the answer; `forget` makes
 * it name blocks that the hub does not have.
 */
export type Fault = "drop" | "cut" | "hang" | "forget" | undefined;

/** Passes requests on to the hub, each after `before`, which may force an event or a fault. */
export function startProxy(hubUrl: string, before: (route: string) => Fault | Promise<Fault>) {
  return serveForTest(async (incoming, outgoing) => {
    try {
      const body = await buffer(incoming);
      const fault = await before(`${incoming.method} ${incoming.url}`);
      if (fault === "hang") return;
      if (fault === "drop") return void outgoing.destroy();
      const sent = fault === "forget" ? body.toString().replace(/[0-9a-f]{32}/g, "0".repeat(32)) : body;
      const { method, headers } = incoming;
      const [answer]: IncomingMessage[] = await once(
        request(hubUrl + incoming.url, { method, headers, agent: false }).end(sent),
        "response",
      );
      const bytes = await buffer(answer);
      outgoing.writeHead(answer.statusCode, answer.headers);
      if (fault === "cut") outgoing.write(bytes.subarray(0, bytes.length >> 1), () => outgoing.destroy());
      else outgoing.end(bytes);
    } catch {
      outgoing.destroy();
    }
  });
}

export const isLookup = (route: string) => /^POST .*\/runs\/\w+\/chunks$/.test(route);
export const isHold = (route: string) => route.endsWith("/holds");
export const isUpload = (route: string) => /^PUT .*\/packs\//.test(route);
export const isDownload = (route: string) => /^GET .*\/packs\//.test(route);
export const isCommit = (route: string) => route.endsWith("/commit");
