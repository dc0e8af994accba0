// A hub could claim that an encrypted job is plain, to be sent what it is not meant to read.
// So this machine keeps its own note of each encrypted job that it has unlocked.
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { HoldfastError } from "../../core/errors.ts";
import { sha256 } from "../codec/primitives.ts";
import { causeOf, errnoOf } from "../disk/errno.ts";
import { savePrivately } from "../disk/private-file.ts";
import { configFolder, type Login } from "../hub/settings.ts";

export interface KnownJob {
  url: string;
  name: string;
  key_id: string;
}

export interface JobName {
  name: string;
  id?: string;
}

export function knownKeyId(login: Login, job: JobName): string | undefined {
  return pathsOf(login, job)
    .map((path) => read(path)?.key_id)
    .find((keyId) => keyId !== undefined);
}

export async function rememberJob(login: Login, job: JobName, key_id: string): Promise<void> {
  const note = JSON.stringify({ url: login.url, name: job.name, key_id } satisfies KnownJob);
  for (const path of pathsOf(login, job))
    if (JSON.stringify(read(path)) !== note) await savePrivately(path, `${note}\n`, { flush: true });
}

/** Gives what was known under that name. */
export function forgetJob(name: string): KnownJob[] {
  const paths = existsSync(folder()) ? readdirSync(folder()).map((file) => join(folder(), file)) : [];
  return paths.flatMap((path) => {
    const known = path.endsWith(".json") ? read(path) : undefined;
    if (known?.name !== name) return [];
    rmSync(path);
    return known;
  });
}

function folder(): string {
  return join(configFolder(), "encrypted-jobs");
}

/** The hub chooses a job's id, so it is noted by name too. Only the token says in whose organization. */
function pathsOf({ url, token }: Login, { id, name }: JobName): string[] {
  const keys = [...(id === undefined ? [] : [[url, id]]), [url, token, name]];
  return keys.map((key) => join(folder(), `${sha256(JSON.stringify(key)).slice(0, 32)}.json`));
}

/** A note that cannot be read must not pass for none. */
function read(path: string): KnownJob | undefined {
  let cause = "it is damaged";
  try {
    const { url, name, key_id } = JSON.parse(readFileSync(path, "utf8"));
    if ([url, name, key_id].every((field) => typeof field === "string")) return { url, name, key_id };
  } catch (error) {
    if (errnoOf(error) === "ENOENT" || errnoOf(error) === "ENOTDIR") return undefined;
    if (errnoOf(error)) cause = causeOf(error);
  }
  throw new HoldfastError("usage", `Cannot use ${path}, the note of an encrypted job: ${cause}. Remove it.`);
}
