// The package's entry point. Native zstd is twice as fast as WebAssembly, so a host Node without it
// hands over to the Node that came with the package.
import nodeModule from "node:module";
import { join } from "node:path";
import zlib from "node:zlib";
import { findBundledNode } from "./bundled-node.ts";
import { STOP_SIGNALS } from "./signals.ts";

const RELAUNCHED = "HOLDFAST_RELAUNCHED";

function runHere(): void {
  // It saves a third of the start. Only someone who can replace the command can write there; Node 20 has no such cache.
  nodeModule.enableCompileCache?.(join(__dirname, ".compiled"));
  nodeModule.createRequire(__filename)("./holdfast.cjs");
}

async function runUnder(node: string): Promise<void> {
  const { spawn } = await import("node:child_process");
  const child = spawn(node, [__filename, ...process.argv.slice(2)], {
    stdio: ["inherit", "inherit", "inherit", "ipc"],
    env: { ...process.env, [RELAUNCHED]: "1" },
  });
  let hasStarted = false;
  child.on("message", () => {
    hasStarted = true;
  });
  // "close" follows, also when it could not be spawned.
  child.on("error", () => {});
  for (const signal of STOP_SIGNALS) process.on(signal, () => child.kill(signal));
  child.on("close", (code, signal) => {
    for (const forwarded of STOP_SIGNALS) process.removeAllListeners(forwarded);
    if (signal) process.kill(process.pid, signal);
    else if (hasStarted) process.exitCode = code ?? 1;
    // It does not run on this system, which may have another C library.
    else runHere();
  });
}

/** A launcher that is killed cannot forward that, but its channel closes. */
function followLauncher(): void {
  const die = (): void => void process.kill(process.pid, "SIGKILL");
  delete process.env[RELAUNCHED];
  process.on("disconnect", die);
  process.send?.("started", (error: Error | null) => (error ? die() : runHere()));
}

if (process.env[RELAUNCHED] && process.send) {
  followLauncher();
} else {
  const staysOnHost = "zstdCompressSync" in zlib || process.env.HOLDFAST_NODE === "host";
  const node = staysOnHost ? undefined : findBundledNode();
  if (node) void runUnder(node);
  else runHere();
}
