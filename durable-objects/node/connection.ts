import type { NodeSettings } from "../../core/api/schemas/nodes.ts";
import { type ErrorBody, HoldfastError } from "../../core/errors.ts";
import { Allowance } from "../../core/link/allowance.ts";
import type { NodeCall } from "../../core/link/calls.ts";
import {
  type Answer,
  agentMessage,
  CLOSE,
  type Hello,
  type HubMessage,
  PING_INTERVAL_MS,
  SILENCE_LIMIT_MS,
} from "../../core/link/messages.ts";
import { encodeMessage, framesOf, MessageReader } from "../../core/link/wire.ts";
import { storeFailure } from "../../core/stores/store.ts";
import type { Clock } from "../../core/time.ts";
import { costOf } from "./call-cost.ts";

/** Two packs. The object shares 128 MB with others, and a socket gives no back-pressure. */
const MAX_BYTES_IN_FLIGHT = 34 * 1024 * 1024;

/** Kept with the socket while the object hibernates. */
export interface Attachment {
  secretHash: string;
  openedAt: number;
  /** Set once the agent has said hello and was accepted. */
  agent?: NodeSettings & { instance: string; name: string };
}

export function nodeOffline(name: string): HoldfastError {
  return new HoldfastError("node_offline", `The node ${JSON.stringify(name)} is offline.`);
}

/** One socket to an agent, and the calls that wait on it. */
export class Connection {
  readonly #socket: WebSocket;
  readonly #state: DurableObjectState;
  readonly #clock: Clock;
  readonly #reader = new MessageReader();
  readonly #pending = new Map<string, (answer: Answer | undefined) => void>();
  readonly #bytes = new Allowance(MAX_BYTES_IN_FLIGHT);
  readonly #deletes: Allowance;
  #lastFrameAt = 0;
  #isClosed = false;

  constructor(socket: WebSocket, state: DurableObjectState, clock: Clock) {
    this.#socket = socket;
    this.#state = state;
    this.#clock = clock;
    this.#deletes = new Allowance(this.attachment.agent?.max_concurrent_deletes ?? 1);
  }

  get attachment(): Attachment {
    return this.#socket.deserializeAttachment();
  }

  /** In milliseconds. */
  get heardAt(): number {
    const pingedAt = this.#state.getWebSocketAutoResponseTimestamp(this.#socket)?.getTime() ?? 0;
    return Math.max(this.attachment.openedAt, this.#lastFrameAt, pingedAt);
  }

  /** Closes a link that has gone silent. */
  checkAlive(): boolean {
    if (this.#isClosed) return false;
    if (this.#socket.readyState !== WebSocket.OPEN || this.#clock.now() - this.heardAt > SILENCE_LIMIT_MS) {
      this.close(CLOSE.broken, "The hub heard nothing for too long.");
    }
    return !this.#isClosed;
  }

  configure(agent: NonNullable<Attachment["agent"]>): void {
    if (JSON.stringify(agent) === JSON.stringify(this.attachment.agent)) return;
    this.#socket.serializeAttachment({ ...this.attachment, agent });
    this.#deletes.setLimit(agent.max_concurrent_deletes);
    const { instance: _instance, ...settings } = agent;
    this.#send({ type: "settings", ...settings });
  }

  /** Settles the call that a frame answers. Gives a hello to the caller. */
  receive(frame: ArrayBuffer): Hello | undefined {
    this.#lastFrameAt = this.#clock.now();
    const whole = this.#reader.read(new Uint8Array(frame));
    if (whole === undefined) return undefined;
    const message = agentMessage.parse(whole);
    if (message.type === "hello") return message;
    this.#pending.get(message.id)?.(message);
    return undefined;
  }

  call(call: NodeCall): Promise<unknown> {
    const { deletes, bytes, patienceMs } = costOf(call);
    return this.#deletes.use(deletes, () => this.#bytes.use(bytes, () => this.#ask(call, patienceMs)));
  }

  close(code: number, reason: string): void {
    this.#isClosed = true;
    for (const settle of this.#pending.values()) settle(undefined);
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.close(code, reason);
  }

  async #ask([name, ...args]: NodeCall, patienceMs: number): Promise<unknown> {
    const node = this.attachment.agent?.name ?? "";
    if (!this.checkAlive()) throw nodeOffline(node);
    // Not a counter, which would start again after hibernation and meet a late answer.
    const id = crypto.randomUUID();
    this.#send({ type: "call", id, name, args });
    const settled = new AbortController();
    let answer: Answer | undefined;
    this.#pending.set(id, (given) => {
      answer = given;
      settled.abort();
    });
    const deadline = this.#clock.now() + patienceMs;
    while (!settled.signal.aborted && this.checkAlive() && this.#clock.now() < deadline) {
      await this.#clock.sleep(PING_INTERVAL_MS, settled.signal);
    }
    this.#pending.delete(id);

    if (answer?.error) throw HoldfastError.from(answer.error as ErrorBody);
    if (answer) return answer.value;
    if (this.#isClosed) throw nodeOffline(node);
    throw storeFailure(
      "network",
      `The node ${JSON.stringify(node)} did not answer in ${patienceMs / 1000} s.`,
    );
  }

  #send(message: HubMessage): void {
    const bytes = encodeMessage(message);
    try {
      for (const frame of framesOf(bytes)) this.#socket.send(frame);
    } catch {
      this.close(CLOSE.broken, "The hub could not send.");
    }
  }
}
