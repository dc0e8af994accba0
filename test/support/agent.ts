import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { Api } from "../../core/api/client.ts";
import { type CommandOptions, type RunningCommand, startCommand } from "./command.ts";

export interface AgentOptions {
  url: string;
  /** With the scope `manage`. */
  api: Api;
  /** Gets the agent's identity and cache. */
  stateDir: string;
  allow: string[];
  name?: string;
  args?: string[];
  program?: CommandOptions["program"];
  env?: CommandOptions["env"];
}

export type TestAgent = Awaited<ReturnType<typeof startAgent>>;

/** Asks again until the check passes, and gives its result. Benchmarks use it too, outside of Vitest. */
export async function eventually<Result>(check: () => Result | Promise<Result>): Promise<Result> {
  for (const deadline = performance.now() + 90_000; ; await setTimeout(150)) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > deadline) throw error;
    }
  }
}

/** A new node, with the built command as its agent. Resolves when it is online. */
export async function startAgent({ api, allow, name, args = [], ...options }: AgentOptions) {
  const { stateDir } = options;
  const { id, enrollment_token } = await api.createNode({ body: { name: name ?? crypto.randomUUID() } });
  const params = { node_id: id };
  const started: RunningCommand[] = [];
  const current = () => started.at(-1) as RunningCommand;
  const becomes = (status: string) =>
    eventually(async () => assert.equal((await api.getNode({ params })).status, status, agent.log()));
  const agent = {
    id,
    params,
    enrollmentToken: enrollment_token,
    identityFile: join(stateDir, "config/agent.json"),
    secret: (): string => JSON.parse(readFileSync(agent.identityFile, "utf8")).secret,
    /** Of all its lives. */
    log: (): string => started.map((life) => life.output().stderr).join(""),
    /** Resolves when this life's log matches, without the cost of asking again and again. */
    async logs(pattern: RegExp) {
      const { child, output } = current();
      const signal = AbortSignal.timeout(90_000);
      while (!pattern.test(output().stderr))
        await once(child.stderr, "data", { signal }).catch(() => assert.match(output().stderr, pattern));
    },
    pid: () => current().child.pid,
    ended: () => current().ended,
    becomes,
    /** With the same, used token, as a service manager would. */
    async start() {
      const flags = ["--enroll", enrollment_token, "--allow", ...allow, ...args];
      started.push(startCommand(["agent", ...flags], options));
      await agent.logs(/Connected/);
    },
    stop(signal: NodeJS.Signals = "SIGTERM") {
      current().child.kill(signal);
      return current().ended;
    },
  };
  await agent.start().catch(async (error) => {
    await agent.stop("SIGKILL");
    throw error;
  });
  return agent;
}
