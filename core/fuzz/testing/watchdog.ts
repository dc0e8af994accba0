import { Worker } from "node:worker_threads";

/** Of processor time, so that a busy machine does not pass for a hang. */
const STUCK_SECONDS = 20;
const MAX_RESIDENT_BYTES = 2 * 1024 ** 3;

const WATCH = `
const { writeSync } = require("node:fs");
const { parentPort } = require("node:worker_threads");
const spent = () => process.cpuUsage().user / 1000;
let [current, since] = [undefined, 0];
parentPort.on("message", (label) => ([current, since] = [label, spent()]));
setInterval(() => {
  const isStuck = spent() - since > ${STUCK_SECONDS * 1000};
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
