import { vi } from "vitest";
import { encodeMessage, framesOf, MessageReader } from "../../core/link/wire.ts";
import { hub } from "./hub.ts";

export async function enrolledNode(api, settings = {}) {
  const { enrollment_token } = await api.createNode({ body: { name: crypto.randomUUID(), ...settings } });
  return hub.api().enrollNode({ body: { enrollment_token } });
}

/** The agent's end of a real socket. The test answers the calls. */
export async function connectAgent(secret: string, hello = {}) {
  const headers = { authorization: `Bearer ${secret}`, upgrade: "websocket" };
  const { webSocket: socket } = await hub.fetch("/api/agent/socket", { headers });
  const agent = {
    socket,
    settings: undefined,
    closedWith: undefined,
    calls: [],
    texts: [],
    send(message) {
      for (const frame of framesOf(encodeMessage(message))) socket.send(frame);
    },
    answer: ({ id }, outcome = {}) => agent.send({ type: "answer", id, ...outcome }),
    async nextCall() {
      await until(() => agent.calls.length > 0);
      return agent.calls.shift();
    },
  };
  const reader = new MessageReader();
  socket.binaryType = "arraybuffer";
  socket.accept();
  socket.addEventListener("close", ({ code }) => {
    agent.closedWith = code;
  });
  socket.addEventListener("message", ({ data }) => {
    if (typeof data === "string") return void agent.texts.push(data);
    const message = reader.read(new Uint8Array(data));
    if (message?.type === "settings") agent.settings = message;
    else if (message) agent.calls.push(message);
  });
  const said = {
    instance: "first",
    version: "1.2.3",
    hostname: "nas",
    allowed_dirs: ["/srv"],
    active_runs: [],
  };
  agent.send({ type: "hello", protocol: 1, ...said, ...hello });
  await until(() => agent.settings);
  return agent;
}

export function until(condition: () => unknown) {
  return vi.waitUntil(condition, { timeout: 30_000, interval: 10 });
}
