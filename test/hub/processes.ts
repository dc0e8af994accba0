import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";

/** Rows of id, state and parent. A minimal Linux has no `ps`. */
function processTable(): string[][] {
  if (process.platform !== "linux") {
    const table = execFileSync("ps", ["-A", "-o", "pid=,stat=,ppid="], { encoding: "utf8" });
    return table
      .trim()
      .split("\n")
      .map((line) => line.trim().split(/\s+/));
  }
  return readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => {
      try {
        return [
          readFileSync(`/proc/${pid}/stat`, "utf8")
            .replace(/ \(.*\)/s, "")
            .split(" "),
        ];
      } catch {
        // It has just ended.
        return [];
      }
    });
}

export function liveProcesses() {
  return processTable()
    .filter(([, state]) => !state.startsWith("Z"))
    .map(([pid, , parent]) => ({ pid: Number(pid), parent: Number(parent) }));
}

export function descendantsOf(ancestor: number, processes = liveProcesses()): number[] {
  const children = processes.filter(({ parent }) => parent === ancestor);
  return children.flatMap(({ pid }) => [pid, ...descendantsOf(pid, processes)]);
}

export function commandOf(pid: number): string {
  return process.platform === "linux"
    ? readFileSync(`/proc/${pid}/comm`, "utf8")
    : execFileSync("ps", ["-o", "comm=", "-p", String(pid)], { encoding: "utf8" });
}
