import type { IncomingMessage } from "node:http";
import { json } from "node:stream/consumers";
import WebSocket from "ws";
import { nodeRoutes } from "../../core/api/routes/nodes.ts";
import { errorResponse } from "../../core/api/schemas/common.ts";
import { HoldfastError, messageOf } from "../../core/errors.ts";
import { Allowance } from "../../core/link/allowance.ts";
import {
  type AgentMessage,
  CLOSE,
  type Hello,
  type HubMessage,
  hubMessage,
  PING,
  PING_INTERVAL_MS,
  SILENCE_LIMIT_MS,
} from "../../core/link/messages.ts";
import {
  encodeMessage,
  fitsOneFrame,
  framesOf,
  MAX_FRAME_BYTES,
  MessageReader,
} from "../../core/link/wire.ts";
import { causeOf } from "../disk/errno.ts";
import type { Identity } from "./identity.ts";
import type { Machine } from "./machine.ts";

const HANDSHAKE_MS = 30_000;
const CLOSING_MS = 2000;
/** An answer this small counts against the bandwidth limit, but does not queue behind packs. */
const PROMPT_BYTES = 1024;

export interface SocketEnd {
  cause: string;
  /** Connecting again would be of no use. */
  isFinal: boolean;
}

interface Listener {
  hello(): Hello;
  onSettings(settings: Extract<HubMessage, { type: "settings" }>): void;
  onCall(name: string, args: unknown[]): Promise<unknown>;
}

/** One connection to the node's object, from the handshake to its end. */
export class HubSocket {
  readonly ended: Promise<SocketEnd>;
  readonly #machine: Machine;
  readonly #listener: Listener;
  readonly #socket: WebSocket;
  readonly #reader = new MessageReader();
  readonly #largeMessages = new Allowance(1);
  readonly #closed = new AbortController();
  #end: SocketEnd | undefined;
  #silentMs = 0;
  #throttledFrames = 0;

  constructor({ url, secret }: Identity, machine: Machine, listener: Listener) {
    this.#machine = machine;
    this.#listener = listener;
    const socket = new WebSocket(url + nodeRoutes.openNodeSocket.path, {
      headers: { authorization: `Bearer ${secret}` },
      handshakeTimeout: HANDSHAKE_MS,
      maxPayload: MAX_FRAME_BYTES,
      perMessageDeflate: false,
    });
    this.#socket = socket;
    socket.on("open", () => void this.#send(listener.hello()));
    socket.on("message", (data: Buffer, isBinary) => this.#receive(data, isBinary));
    socket.on(
      "unexpected-response",
      (_, response) => void refusalOf(response).then((end) => this.#drop(end)),
    );
    socket.on("error", (error) => {
      this.#drop({
        cause: causeOf(error instanceof AggregateError ? error.errors[0] : error),
        isFinal: false,
      });
    });
    this.ended = new Promise((resolve) => {
      socket.on("close", (code, reason) => {
        this.#closed.abort();
        resolve(this.#end ?? endOf(code, reason.toString()));
      });
    });
    void this.#keepAlive();
  }

  async #keepAlive(): Promise<void> {
    const { clock, signal } = this.#machine;
    const over = new AbortController();
    const stop = (): void => over.abort();
    signal.addEventListener("abort", stop, { signal: this.#closed.signal });
    this.#closed.signal.addEventListener("abort", stop);
    for (;;) {
      await clock.sleep(PING_INTERVAL_MS, over.signal);
      if (over.signal.aborted) break;
      // Intervals are counted, not the time of day, which jumps when a machine wakes up.
      if (this.#throttledFrames === 0) this.#silentMs += PING_INTERVAL_MS;
      if (this.#silentMs > SILENCE_LIMIT_MS) this.#drop({ cause: "the hub has gone silent", isFinal: false });
      else if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(PING);
    }
    this.#socket.close(CLOSE.leaving);
    await clock.sleep(CLOSING_MS, this.#closed.signal);
    this.#socket.terminate();
  }

  #receive(frame: Buffer, isBinary: boolean): void {
    this.#silentMs = 0;
    if (!isBinary) return;
    if (this.#throttledFrames++ === 0) this.#socket.pause();
    void this.#machine.bandwidth.throttle(frame.length).then(() => {
      if (--this.#throttledFrames === 0) this.#socket.resume();
    });
    try {
      const whole = this.#reader.read(frame);
      // A newer hub may send kinds of message that this agent does not know.
      const message = hubMessage.safeParse(whole).data;
      if (message?.type === "settings") this.#listener.onSettings(message);
      else if (message) void this.#answer(message);
    } catch (error) {
      this.#drop({ cause: `it sent what cannot be read: ${messageOf(error)}`, isFinal: false });
    }
  }

  async #answer({ id, name, args }: Extract<HubMessage, { type: "call" }>): Promise<void> {
    try {
      await this.#send({ type: "answer", id, value: await this.#listener.onCall(name, args) });
    } catch (thrown) {
      const error =
        thrown instanceof HoldfastError ? thrown : new HoldfastError("internal", messageOf(thrown));
      await this.#send({ type: "answer", id, error: error.toBody() });
    }
  }

  /** What cannot be sent is let go: the hub learns from the end of the link. */
  async #send(message: AgentMessage): Promise<void> {
    const bytes = encodeMessage(message);
    await this.#largeMessages.use(fitsOneFrame(bytes) ? 0 : 1, async () => {
      for (const frame of framesOf(bytes)) {
        if (this.#socket.readyState !== WebSocket.OPEN) return;
        const turn = this.#machine.bandwidth.throttle(frame.length);
        if (bytes.length > PROMPT_BYTES) await turn;
        await new Promise((sent) => this.#socket.send(frame, sent));
      }
    });
  }

  #drop(end: SocketEnd): void {
    this.#end ??= end;
    this.#socket.terminate();
  }
}

function endOf(code: number, reason: string): SocketEnd {
  if (code === CLOSE.replaced) return { cause: "Another agent has connected as this node.", isFinal: true };
  return { cause: reason || "the connection was closed", isFinal: code === CLOSE.revoked };
}

/** Only the hub's own word ends the agent, not a 401 from a proxy. */
async function refusalOf(response: IncomingMessage): Promise<SocketEnd> {
  const error = errorResponse.safeParse(await json(response).catch(() => undefined)).data?.error;
  const cause = error?.message ?? `it answered HTTP ${response.statusCode}, not with a WebSocket`;
  return { cause, isFinal: error?.code === "unauthenticated" };
}
