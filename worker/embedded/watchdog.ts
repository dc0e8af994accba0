import { type ChildProcess, spawn } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import { basename } from "node:path";

/**
 * A workerd that outlived a killed launcher would go on running alarms on the data folder, beside the
 * next hub. So a shell waits on a pipe from this process, and kills workerd when the pipe closes.
 * Windows ends a process's children by itself.
 */
export function tieWorkerdToThisProcess(): void {
  if (process.platform === "win32") return;
  subscribe("child_process", (message) => {
    const child = (message as { process: ChildProcess }).process;
    child.once("spawn", () => {
      if (!basename(child.spawnfile).startsWith("workerd")) return;
      const script = 'trap "" INT TERM HUP; read -r line; kill -9 "$0"';
      const watchdog = spawn("/bin/sh", ["-c", script, String(child.pid)], {
        stdio: ["pipe", "ignore", "ignore"],
      });
      watchdog.on("error", (error) => console.error(`Cannot watch over workerd: ${error.message}`));
      // Once workerd is gone, its id may be given to another process.
      child.once("exit", () => watchdog.kill("SIGKILL"));
    });
  });
}
