import { type IncomingMessage, type RequestOptions, request, type Server } from "node:http";
import type { Duplex } from "node:stream";

/** Joins an agent's socket to the Worker's, or passes on the Worker's refusal. */
export function tunnel(client: Duplex, head: Buffer, options: RequestOptions): void {
  const headers = { ...options.headers, connection: "upgrade", upgrade: "websocket" };
  const upstream = request({ ...options, headers, agent: false });
  client.on("close", () => upstream.destroy());
  upstream.on("error", () => client.destroy());
  upstream.on("upgrade", (response, worker, workerHead) => {
    worker.on("error", () => client.destroy()).on("close", () => client.end());
    client.on("close", () => worker.destroy());
    client.write(headOf(statusLine(response), response));
    client.write(workerHead);
    worker.setNoDelay().write(head);
    client.pipe(worker).pipe(client);
  });
  upstream.on("response", (response) => {
    client.write(headOf(statusLine(response), response, /^(connection|transfer-encoding)$/i));
    response.on("error", () => client.destroy()).pipe(client.resume());
  });
  upstream.end();
}

/** Has the server read a request again as an ordinary one, such as one that offers HTTP/2. */
export function declineUpgrade(
  server: Server,
  incoming: IncomingMessage,
  client: Duplex,
  head: Buffer,
): void {
  const line = `${incoming.method} ${incoming.url} HTTP/${incoming.httpVersion}`;
  client.unshift(Buffer.concat([headOf(line, incoming, /^upgrade$/i), head]));
  server.emit("connection", client);
}

function statusLine({ statusCode, statusMessage }: IncomingMessage): string {
  return `HTTP/1.1 ${statusCode} ${statusMessage}`;
}

function headOf(firstLine: string, { rawHeaders }: IncomingMessage, omitted?: RegExp): Buffer {
  const lines = rawHeaders.flatMap((name, index) =>
    index % 2 === 1 || omitted?.test(name) ? [] : [`${name}: ${rawHeaders[index + 1]}`],
  );
  return Buffer.from([firstLine, ...lines, "", ""].join("\r\n"), "latin1");
}
