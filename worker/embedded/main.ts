// The embedded hub. `holdfast serve` forks it with its settings as one JSON argument, and gets `{url}`
// or `{error}` back over the IPC channel.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../core/errors.ts";
import { throughCatalogDoor } from "./catalog-door.ts";
import { openDataFolder } from "./data-folder.ts";
import { Front } from "./front.ts";
import type { Manifest } from "./manifest.ts";
import { migrate } from "./migrate.ts";
import { createRuntime, WORKER_NAME } from "./runtime.ts";
import { readSettings } from "./settings.ts";
import { tieWorkerdToThisProcess } from "./watchdog.ts";

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Undone last to first. */
const cleanups: (() => void | Promise<void>)[] = [];
let stopping = false;

async function start(): Promise<string> {
  const settings = readSettings(process.argv[2] ?? "{}", process.env);
  const manifest: Manifest = JSON.parse(readFileSync(join(import.meta.dirname, "hub.json"), "utf8"));

  // Everything that this process and workerd create is private to the user.
  process.umask(0o077);
  const folder = openDataFolder(settings.dataDir, manifest.migrationNames);
  cleanups.push(folder.release);

  tieWorkerdToThisProcess();
  const runtime = createRuntime(import.meta.dirname, manifest, folder, settings);
  cleanups.push(() => runtime.dispose());
  // Miniflare's own handlers exit without waiting for workerd, which would free the folder too early.
  for (const signal of STOP_SIGNALS) process.removeAllListeners(signal).on(signal, () => stop(0));
  await migrate(throughCatalogDoor(runtime), manifest.catalogMigrations);

  const front = new Front(settings, () => runtime.unsafeGetDirectURL(WORKER_NAME));
  cleanups.push(() => front.close());
  return front.listen();
}

async function stop(exitCode: number): Promise<void> {
  if (stopping) return;
  stopping = true;
  try {
    for (const cleanup of cleanups.reverse()) await cleanup();
  } finally {
    process.exit(exitCode);
  }
}

function report(message: { url: string } | { error: string }): Promise<void> {
  return new Promise((resolve) => {
    if (process.send) return void process.send(message, () => resolve());
    console.error("url" in message ? message.url : message.error);
    resolve();
  });
}

async function serve(): Promise<void> {
  process.on("disconnect", () => stop(0));
  // The command may have been killed while this process was loading.
  if (process.send && !process.connected) await stop(0);
  try {
    await report({ url: await start() });
  } catch (error) {
    if (!stopping) await report({ error: messageOf(error) });
    await stop(1);
  }
}

void serve();
