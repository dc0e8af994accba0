import { Scheduler } from "./scheduler.ts";
import { subtle } from "./web-crypto.ts";

let current = new Scheduler(0);

/** Gives the process's time and chance to `scheduler`. */
export function installScheduler(scheduler: Scheduler): void {
  current = scheduler;
}

Date.now = () => current.now;
Math.random = () => current.random.next();
AbortSignal.timeout = () => new AbortController().signal;
console.error = (message) => current.log("log", String(message));

Object.assign(crypto, {
  getRandomValues: (bytes: Uint8Array) => current.random.fill(bytes),
  randomUUID: () => Buffer.from(current.random.fill(new Uint8Array(16))).toString("hex"),
});
Object.assign(crypto.subtle, subtle);

Object.assign(globalThis, {
  setTimeout: (work: () => void, delay = 0) => current.after(delay, work),
  clearTimeout: (cancel?: () => void) => cancel?.(),
  fetch: () => Promise.reject(new Error("The simulation has no network.")),
  FixedLengthStream: class extends TransformStream {
    constructor() {
      super(undefined, undefined, { highWaterMark: Number.POSITIVE_INFINITY });
    }
  },
});
process.on("unhandledRejection", (error: Error) => current.violate("error", `Unhandled: ${error.stack}`));
