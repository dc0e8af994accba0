// Installs the dependencies if they are missing or stale. It is JavaScript because it runs on the
// host's Node, before the project's own is there.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

const ROOT = join(import.meta.dirname, "..");

/**
 * @param {string} file
 * @returns {Record<string, {version?: string, optional?: boolean}>}
 */
function packagesIn(file) {
  const path = join(ROOT, file);
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).packages : {};
}

const installed = packagesIn("node_modules/.package-lock.json");
// An optional package that is absent is one for another platform.
const isStale = Object.entries(packagesIn("package-lock.json")).some(
  ([path, { version, optional }]) =>
    path !== "" && (installed[path] ? installed[path].version !== version : !optional),
);

if (isStale) {
  console.error("Installing the dependencies.");
  // npm would warn that the tools need a newer Node than the host's, which is why one is installed too.
  const flags = "--no-save --include=dev --include=optional --no-audit --no-fund --loglevel=error";
  const { status } = spawnSync(`npm install ${flags}`, { cwd: ROOT, shell: true, stdio: ["ignore", 2, 2] });
  process.exitCode = status ?? 1;
}
