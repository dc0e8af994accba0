// The command and its worker threads share one file. Each evaluates only the modules that it imports.
import { isMainThread } from "node:worker_threads";

if (isMainThread) void import("./cli.ts").then(({ runCommand }) => runCommand(process.argv.slice(2)));
else void import("./threads/thread.ts").then(({ serveTasks }) => serveTasks());
