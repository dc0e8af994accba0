import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { z } from "zod";
import { HoldfastError, messageOf } from "../../core/errors.ts";

/** A hub that was just killed takes a moment to let go. */
const LOCK_WAIT_MILLISECONDS = 3000;
const SQLITE_BUSY = 5;

const record = z.looseObject({ secret: z.string().min(32), migrations: z.array(z.string()) });

export interface DataFolder {
  secret: string;
  /** D1, the Durable Objects and R2. */
  statePath: string;
  temporaryPath: string;
  release(): void;
}

/** Takes the folder for this process, creating it on first use. */
export function openDataFolder(path: string, migrationNames: string[]): DataFolder {
  try {
    mkdirSync(path, { recursive: true });
    const lock = takeLock(path);
    const secret = updateRecord(path, migrationNames);
    const temporaryPath = join(path, "holdfast.tmp");
    rmSync(temporaryPath, { recursive: true, force: true });
    return { secret, statePath: join(path, "state"), temporaryPath, release: () => lock.close() };
  } catch (error) {
    if (error instanceof HoldfastError) throw error;
    throw new HoldfastError("usage", `Cannot use the data folder ${path}: ${messageOf(error)}`);
  }
}

/** SQLite's is the only file lock that Node offers. The system drops it however the process ends. */
function takeLock(path: string): DatabaseSync {
  const file = join(path, "holdfast.lock");
  // SQLite would open a file that it cannot write read-only, and say little about why.
  writeFileSync(file, "", { flag: "a" });
  const lock = new DatabaseSync(file);
  try {
    lock.exec(`pragma busy_timeout = ${LOCK_WAIT_MILLISECONDS}; pragma journal_mode = off; begin exclusive`);
    return lock;
  } catch (error) {
    if ((error as { errcode?: number }).errcode !== SQLITE_BUSY) throw error;
    throw new HoldfastError("conflict", `Another hub is running on the data folder ${path}. Stop it first.`);
  }
}

/** Migrations are noted before any runs, so that an older version never opens a half-upgraded folder. */
function updateRecord(path: string, migrations: string[]): string {
  const file = join(path, "holdfast.json");
  const earlier = existsSync(file) ? readRecord(file) : undefined;
  if (earlier?.migrations.some((name) => !migrations.includes(name))) {
    throw new HoldfastError(
      "unsupported_format",
      `The data folder ${path} was written by a newer version of Holdfast. Upgrade, or choose another folder.`,
    );
  }
  if (earlier?.migrations.length === migrations.length) return earlier.secret;

  const secret = earlier?.secret ?? randomBytes(32).toString("base64url");
  writeFileSync(`${file}.new`, `${JSON.stringify({ ...earlier, secret, migrations }, null, 2)}\n`, {
    flush: true,
  });
  renameSync(`${file}.new`, file);
  return secret;
}

function readRecord(file: string): z.infer<typeof record> {
  const text = readFileSync(file, "utf8");
  try {
    return record.parse(JSON.parse(text));
  } catch {
    throw new HoldfastError(
      "data_damaged",
      `${file} is damaged. Put back a copy: it holds the hub's secret.`,
    );
  }
}
