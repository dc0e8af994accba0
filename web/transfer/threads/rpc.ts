import { type ErrorBody, HoldfastError, messageOf } from "../../../core/errors.ts";

/** A Worker, or inside one its global scope. */
export interface Port {
  postMessage(message: unknown, options?: { transfer?: Transferable[] }): void;
  addEventListener(type: "message", listener: (event: MessageEvent) => void): void;
}

type Methods<Names> = { [Name in keyof Names]: (input: never) => unknown };
type Message = { id: number } & (
  | { method: string; input: unknown }
  | { output: unknown }
  | { error: ErrorBody }
);

const moved = new WeakMap<object, Transferable[]>();

/** Marks the buffers of an input or an output, so that they move to the other thread without a copy. */
export function moving<Value extends object>(value: Value, ...views: Uint8Array[]): Value {
  moved.set(value, [...new Set(views.map((view) => view.buffer as ArrayBuffer))]);
  return value;
}

/** Calls the methods of another thread, and answers its calls. Errors arrive as `HoldfastError`s. */
export class Peer<Remote extends Methods<Remote>> {
  readonly #port: Port;
  readonly #waiting = new Map<number, { resolve(output: unknown): void; reject(error: Error): void }>();
  #lastId = 0;
  #closed: Error | undefined;

  constructor(port: Port, local: object = {}) {
    this.#port = port;
    port.addEventListener("message", ({ data }) => void this.#receive(data, local));
  }

  get pending(): number {
    return this.#waiting.size;
  }

  call<Name extends keyof Remote & string>(
    method: Name,
    ...[input]: Parameters<Remote[Name]>
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    return new Promise((resolve, reject) => {
      if (this.#closed) throw this.#closed;
      const id = ++this.#lastId;
      this.#send({ id, method, input }, input);
      this.#waiting.set(id, { resolve, reject });
    });
  }

  /** Fails every call, waiting or to come. */
  close(error: Error): void {
    this.#closed ??= error;
    for (const { reject } of this.#waiting.values()) reject(error);
    this.#waiting.clear();
  }

  async #receive(message: Message, local: object): Promise<void> {
    const { id } = message;
    if (!("method" in message)) {
      if ("error" in message) this.#waiting.get(id)?.reject(HoldfastError.from(message.error));
      else this.#waiting.get(id)?.resolve(message.output);
      this.#waiting.delete(id);
      return;
    }
    try {
      const output: unknown = await Reflect.get(local, message.method)(message.input);
      this.#send({ id, output }, output);
    } catch (thrown) {
      const error =
        thrown instanceof HoldfastError ? thrown : new HoldfastError("internal", messageOf(thrown));
      this.#send({ id, error: error.toBody() }, undefined);
    }
  }

  #send(message: Message, payload: unknown): void {
    this.#port.postMessage(message, { transfer: moved.get(payload as object) });
  }
}

/** A Web Worker that this thread started. */
export class Thread<Remote extends Methods<Remote>> extends Peer<Remote> {
  readonly #worker: Worker;

  constructor(worker: Worker, local?: object) {
    super(worker, local);
    this.#worker = worker;
    worker.addEventListener("error", ({ message }) => {
      const cause = message || "its script did not load";
      this.close(
        new HoldfastError("internal", `A Web Worker failed: ${cause}. Reload the page and try again.`),
      );
    });
  }

  stop(): void {
    this.#worker.terminate();
    this.close(new HoldfastError("cancelled", "Cancelled."));
  }
}
