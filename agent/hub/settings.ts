import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { HoldfastError } from "../../core/errors.ts";
import { normalizeTextFile } from "../../core/text.ts";
import { causeOf, errnoOf } from "../disk/errno.ts";
import { savePrivately } from "../disk/private-file.ts";

export interface Login {
  url: string;
  token: string;
}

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

function loginFile(): string {
  return join(configFolder(), "login.json");
}

/** From the flag, the environment, or the saved login. */
export function resolveUrl(flag: string | undefined): string {
  const url = flag ?? (env.HOLDFAST_URL || savedLogin()?.url);
  if (url === undefined)
    throw new HoldfastError("usage", "No hub is set. Run `holdfast login --url URL`, or set HOLDFAST_URL.");
  return parseUrl(url);
}

export function givenToken(flag: string | undefined): string | undefined {
  return flag ?? (env.HOLDFAST_TOKEN || undefined);
}

/** A saved token goes only to the hub that it was saved for. */
export function resolveLogin(flags: Partial<Login>): Login {
  const url = resolveUrl(flags.url);
  const given = givenToken(flags.token);
  if (given !== undefined) return { url, token: parseToken(given) };
  const saved = savedLogin();
  if (saved && parseUrl(saved.url) === url) return { url, token: parseToken(saved.token) };
  const note = saved ? ` The saved one is for ${saved.url}.` : "";
  throw new HoldfastError(
    "usage",
    `No token is set for ${url}.${note} Run \`holdfast login --url ${url}\`, or set HOLDFAST_TOKEN.`,
  );
}

/** Gives the file's path. */
export async function saveLogin(login: Login): Promise<string> {
  const path = loginFile();
  await savePrivately(path, `${JSON.stringify(login, null, 2)}\n`).catch((error: unknown) => {
    throw new HoldfastError("destination_failed", `Cannot save the login to ${path}: ${causeOf(error)}.`);
  });
  return path;
}

function savedLogin(): Login | undefined {
  const path = loginFile();
  let cause = "it is damaged";
  try {
    const { url, token } = JSON.parse(normalizeTextFile(readFileSync(path)));
    if (typeof url === "string" && typeof token === "string") return { url, token };
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return undefined;
    if (errnoOf(error)) cause = causeOf(error);
  }
  throw new HoldfastError("usage", `Cannot use ${path}: ${cause}. Run \`holdfast login --url URL\` again.`);
}

function parseUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.username || url?.password)
    throw new HoldfastError("usage", "The hub's URL must not hold a user name or a password. Use a token.");
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw new HoldfastError(
      "usage",
      `${JSON.stringify(text)} is not a hub's URL. It looks like https://backup.example.com or http://127.0.0.1:8787.`,
    );
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

export function parseToken(text: string): string {
  const token = text.trim();
  if (/^[!-~]+$/.test(token)) return token;
  const fault = token === "" ? "is empty" : "has a space or an unusual character in it";
  throw new HoldfastError("usage", `The token ${fault}. Copy it again from the console.`);
}
