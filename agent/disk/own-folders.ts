import { homedir } from "node:os";
import { join, resolve } from "node:path";

const { env } = process;

export function cacheFolder(): string {
  const native = process.platform === "darwin" ? join("Library", "Caches") : ".cache";
  return resolve(
    env.HOLDFAST_CACHE_DIR ||
      join(env.XDG_CACHE_HOME || env.LOCALAPPDATA || join(homedir(), native), "holdfast"),
  );
}

export function configFolder(): string {
  return resolve(
    env.HOLDFAST_CONFIG_DIR ||
      join(env.XDG_CONFIG_HOME || env.APPDATA || join(homedir(), ".config"), "holdfast"),
  );
}

/** For V8's compiled form of the command. */
export function codeCacheFolder(): string {
  return join(cacheFolder(), "code");
}
