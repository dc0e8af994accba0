import { Worker } from "node:worker_threads";

/** Far beyond what any input takes on a busy machine, so only a hang gets there. */
const STUCK_SECONDS = 60;
const MAX_RESIDENT_BYTES = 2 * 1024 ** 3;

const WATCH = `
const { writeSync } = require("node:fs");
const { parentPort } = require("node:worker_threads");
let [current, since] = [undefined, 0];
parentPort.on("message", (label) => ([current, since] = [label, Date.now()]));
setInterval(() => {
  const isStuck = Date.now() - since > ${STUCK_SECONDS * 1000};
  if (!current || !(isStuck || process.memoryUsage.rss() > ${MAX_RESIDENT_BYTES})) return;
  writeSync(2, current + (isStuck ? " hangs.\\n" : " takes runaway memory.\\n"));
  process.kill(process.pid, "SIGKILL");
}, 200);`;

let worker: Worker | undefined;

/** A loop on the test's own thread cannot be stopped from there. Another thread names it, and ends the process. */
export function watch(label) {
  worker ??= new Worker(WATCH, { eval: true });
  worker.unref();
  worker.postMessage(label);
}
