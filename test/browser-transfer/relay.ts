import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** A line between the browser and the hub that a test can break at an exact point. */
export async function startRelay(hubPort: number) {
  const sockets = new Set<Socket>();
  let trap: { bytesLeft: number; sprung(): void } | undefined;
  let isCut = false;
  const sent: Buffer[][] = [];
  const cut = () => {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  };
  const count = (data: Buffer) => {
    if (!trap) return;
    trap.bytesLeft -= data.length;
    if (trap.bytesLeft > 0) return;
    trap.sprung();
    trap = undefined;
    cut();
  };
  const server = createServer((client) => {
    if (isCut) return void client.destroy();
    const parts: Buffer[] = [];
    sent.push(parts);
    client.on("data", (part: Buffer) => parts.push(part));
    const upstream = connect(hubPort, "127.0.0.1");
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from);
      from.on("error", () => to.destroy()).on("close", () => sockets.delete(from));
      from.setNoDelay().pipe(to);
      from.on("data", count);
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    /** Resolves once this much has passed, in both directions together, and the line is cut. */
    cutAfter: (bytesLeft: number) =>
      new Promise<void>((sprung) => {
        trap = { bytesLeft, sprung };
      }),
    /** Every byte that the browser has sent. */
    sent: () => Buffer.concat(sent.flat()),
    mend() {
      isCut = false;
    },
    stop() {
      server.close();
      cut();
    },
  };
}
