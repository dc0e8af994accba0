import { createServer, type IncomingMessage, type ServerResponse, request as send } from "node:http";
import { listen } from "./listen.ts";

export interface Exchange {
  method: string;
  url: string;
  request: IncomingMessage;
  response: ServerResponse;
  /** Answers in the server's place. */
  answer(status: number, body?: string, headers?: Record<string, string>): true;
  /** Passes the request on, and answers with the server's body after `change`. */
  rewrite(change: (body: string) => string): true;
  /** Passes on so many bytes of the request's or the answer's body, and drops both connections. */
  cut(side: "request" | "answer", bytes: number): true;
}

/** True when it has dealt with the request. */
export type Fault = (exchange: Exchange) => boolean | undefined;

export type Proxy = Awaited<ReturnType<typeof startProxy>>;

/** Stands in front of a server on loopback, to add faults. `url` is `upstream` by way of the proxy. */
export async function startProxy(upstream: string) {
  const { origin } = new URL(upstream);
  const server = await listen(
    createServer((request, response) => {
      const { method = "", url = "" } = request;
      const forward = (onAnswer: (answer: IncomingMessage) => void) => {
        const outgoing = send(
          origin,
          { method, path: url, headers: request.headers, agent: false },
          onAnswer,
        );
        response.on("close", () => outgoing.destroy());
        return outgoing.on("error", () => response.destroy());
      };
      const relay = (answer: IncomingMessage) => {
        answer
          .on("error", () => response.destroy())
          .pipe(response.writeHead(answer.statusCode ?? 0, answer.headers));
      };
      const exchange: Exchange = {
        method,
        url,
        request,
        response,
        answer(status, body = "", headers = {}) {
          request.resume().on("end", () => response.writeHead(status, headers).end(body));
          return true;
        },
        rewrite(change) {
          const onAnswer = async (answer: IncomingMessage) => {
            const { "content-length": _, ...headers } = answer.headers;
            const body = String(Buffer.concat(await answer.toArray()));
            response.writeHead(answer.statusCode ?? 0, headers).end(change(body));
          };
          request.pipe(forward(onAnswer));
          return true;
        },
        cut(side, bytes) {
          const copy = (from: IncomingMessage, to: { write(part: Buffer, done: () => void): unknown }) => {
            let left = bytes;
            from
              .on("error", () => {})
              .on("data", (part: Buffer) => {
                if (left <= 0) return;
                const kept = part.subarray(0, left);
                left -= kept.length;
                const isLast = left === 0;
                to.write(kept, () => isLast && response.destroy());
              });
          };
          if (side === "request") copy(request, forward(relay));
          else
            request.pipe(
              forward((answer) => copy(answer, response.writeHead(answer.statusCode ?? 0, answer.headers))),
            );
          return true;
        },
      };
      proxy.requests.push({ method, url, headers: { ...request.headers } });
      const pass = () => void (proxy.fault?.(exchange) || request.pipe(forward(relay)));
      if (proxy.gate) proxy.gate(pass);
      else pass();
    }),
  );
  const proxy = {
    ...server,
    url: upstream.replace(origin, server.origin),
    requests: [] as Pick<IncomingMessage, "method" | "url" | "headers">[],
    fault: undefined as Fault | undefined,
    /** Keeps each request waiting until it calls `pass`. */
    gate: undefined as ((pass: () => void) => unknown) | undefined,
    reset() {
      proxy.fault = undefined;
      proxy.requests = [];
    },
  };
  return proxy;
}
