import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { type CommandOptions, createCommand, DIST } from "../../support/command.ts";
import { type HubChoice, hubForFile } from "../../support/shared-hub.ts";
import { writeTree } from "./tree.ts";

export const IS_ROOT = process.getuid?.() === 0;
const NOBODY = 65_534;

export function makeScratch() {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "holdfast-command-")));
  chmodSync(scratch, 0o755);
  afterAll(() => {
    execFileSync("chmod", ["-R", "u+rwX", scratch]);
    rmSync(scratch, { recursive: true });
  });
  return scratch;
}

/** For one test file: a hub, an account, the command, and a scratch folder. */
export async function startWorld(choice?: HubChoice) {
  const scratch = makeScratch();
  const hub = await hubForFile(choice);
  afterAll(() => hub.stop());
  const account = await hub.signUp();
  const { token, api } = await account.token(["admin"]);
  const stateDir = join(scratch, "state");
  const holdfast = createCommand({ url: hub.url, token, stateDir });
  let count = 0;

  /** A job's name, a source with these files, and a destination that does not exist yet. */
  function newCase(files: Parameters<typeof writeTree>[1] = {}, defaults: Partial<CommandOptions> = {}) {
    const job = `job-${++count}`;
    const folder = join(scratch, job);
    const source = writeTree(join(folder, "source"), files);
    const target = join(folder, "target");
    type Options = Parameters<typeof holdfast.json>[1];
    const json = (args: string[], options?: Options) =>
      holdfast.json([...args, "--job", job], { ...defaults, ...options });
    return {
      job,
      folder,
      source,
      target,
      json,
      run: (args: string[], options?: Options) =>
        holdfast.run([...args, "--job", job], { ...defaults, ...options }),
      backup: (args: string[] = [], options?: Options) => json(["backup", source, ...args], options),
      restore: (args: string[] = [], options?: Options) =>
        json(["restore", "--to", target, ...args], options),
    };
  }

  let unprivileged: Partial<CommandOptions> | undefined;
  /** Root passes every permission check, so it runs the command as nobody, from where nobody can read it. */
  function asUser(): Partial<CommandOptions> {
    if (!IS_ROOT) return {};
    if (unprivileged) return unprivileged;
    const home = join(scratch, "nobody");
    const program = [join(home, "node"), join(home, "holdfast.cjs")] as const;
    mkdirSync(home);
    copyFileSync(process.execPath, program[0]);
    copyFileSync(join(DIST, "holdfast.cjs"), program[1]);
    giveToUser(home);
    unprivileged = { program: [...program], stateDir: home, cwd: home, uid: NOBODY, gid: NOBODY };
    return unprivileged;
  }

  return { hub, account, token, api, scratch, stateDir, holdfast, newCase, asUser };
}

/** Makes a tree the property of whoever `asUser` runs as. */
export function giveToUser(path: string) {
  if (IS_ROOT) execFileSync("chown", ["-hR", `${NOBODY}:${NOBODY}`, path]);
}
