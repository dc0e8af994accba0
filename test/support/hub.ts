import { type ChildProcess, fork } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { HUB_NODE_FLAGS } from "../../agent/hub-flags.ts";
import { createApi, type Transport } from "../../core/api/client.ts";
import { browser, signUpAt } from "../../worker/testing/accounts.ts";
import { DIST } from "./quick-build.ts";

export type { TestAccount, TestToken } from "../../worker/testing/accounts.ts";

export interface HubOptions {
  port?: number;
  host?: string;
  /** By default a temporary folder, which `stop` removes. */
  dataDir?: string;
  signup?: "open" | "closed";
  allowPrivateTargets?: boolean;
  requestLimit?: string[];
  env?: Record<string, string>;
  /** Another build to run. */
  dist?: string;
}

export type TestHub = Awaited<ReturnType<typeof startHub>>;

const transport: Transport = (url, request) => fetch(url, { ...request, redirect: "manual" } as RequestInit);

/** The real embedded hub, from dist/, on a free port. */
export async function startHub(options: HubOptions = {}) {
  const dataDir = options.dataDir ?? (await mkdtemp(join(tmpdir(), "holdfast-hub-")));
  const removeData = async () => {
    if (!options.dataDir) await rm(dataDir, { recursive: true, force: true, maxRetries: 5 });
  };
  let log = "";
  const start = (port: number) =>
    launch({ host: "127.0.0.1", ...options, port, dataDir }, (text) => {
      log += text;
    });

  let running = await start(options.port ?? 0).catch(async (error) => {
    await removeData();
    throw error;
  });
  const { url } = running;
  const port = Number(new URL(url).port);

  /** Ends the hub and keeps its data. */
  async function halt(signal: NodeJS.Signals = "SIGTERM") {
    running.child.kill(signal);
    await running.exited;
  }

  return {
    url,
    port,
    dataDir,
    transport,
    halt,
    process: () => running.child,
    /** What the hub has written to stdout and stderr. */
    log: () => log,
    /** A stranger's client, or a token's. */
    api: (token?: string) => createApi({ url, token }),
    browser: () => browser({ url, transport }),
    signUp: (account?: Parameters<typeof signUpAt>[1]) => signUpAt({ url, transport }, account),
    /** On the same port and data, also after `halt`. */
    async restart(signal?: NodeJS.Signals) {
      await halt(signal);
      running = await start(port);
    },
    async stop() {
      await halt();
      await removeData();
    },
  };
}

function launch({ env, dist = DIST, ...settings }: HubOptions, onOutput: (text: string) => void) {
  const child = fork(join(dist, "hub.cjs"), [JSON.stringify(settings)], {
    execArgv: HUB_NODE_FLAGS,
    // Miniflare would hand each extra certificate to workerd, and tests reach only loopback.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...env },
    stdio: ["ignore", "pipe", "pipe", "ipc"],
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding("utf8").on("data", (text: string) => {
      output += text;
      onOutput(text);
    });
  }
  const exited = new Promise<number | null>((resolve) => child.once("exit", resolve));
  return new Promise<{ url: string; child: ChildProcess; exited: typeof exited }>((resolve, reject) => {
    let failure: string | undefined;
    child.once("message", (message: { url?: string; error?: string }) => {
      if (message.url) resolve({ url: message.url, child, exited });
      failure = message.error;
    });
    child.once("close", (exitCode) => {
      reject(
        Object.assign(new Error(failure ?? `The hub ended before it was ready.\n${output}`), { exitCode }),
      );
    });
  });
}
