import { fork } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { HoldfastError } from "../../core/errors.ts";
import { DEFAULT_REQUESTS_PER_MINUTE, parseQuotaSetting, parseRequestSetting } from "../../core/limits.ts";
import { findBundledNode } from "../bundled-node.ts";
import type { Context } from "../context.ts";
import { each, examples, integer, nonEmpty, oneOf } from "../flags.ts";
import { HUB_NODE_FLAGS } from "../hub-flags.ts";

const HUB_NODE_VERSION = 22;

interface ServeFlags {
  port: number;
  host: string;
  dataDir: string;
  signup?: "open" | "closed";
  allowPrivateTargets?: boolean;
  quota?: string[];
  requestLimit?: string[];
}

export function defineServe(program: Command, context: Context): void {
  program
    .command("serve")
    .summary("run a hub on this machine")
    .description(
      "Run a hub on this machine, until Ctrl-C. On loopback, sign-up is open and private target addresses " +
        "are allowed; with any other --host, both are off unless asked for. The first account can always sign up.",
    )
    .requiredOption("--data-dir <dir>", "the folder for all of the hub's state", nonEmpty)
    .option("--port <n>", "the port; 0 takes a free one", integer(0, 65_535), 8787)
    .option("--host <address>", "the address to listen on", nonEmpty, "127.0.0.1")
    .option("--signup <open|closed>", "whether anyone may create an account", oneOf(["open", "closed"]))
    .option("--allow-private-targets", "let targets and webhooks have private and loopback addresses")
    .option(
      "--quota <[id=]size|none>",
      "hosted storage for each organization, or for the one with that id; may be repeated",
      each(nonEmpty),
    )
    .option(
      "--request-limit <[id=]n|none>",
      `requests a minute, in the same way (default: ${DEFAULT_REQUESTS_PER_MINUTE})`,
      each(nonEmpty),
    )
    .addHelpText(
      "after",
      examples(
        "holdfast serve --data-dir ~/holdfast",
        "holdfast serve --data-dir /srv/holdfast --host 0.0.0.0",
      ),
    )
    .action((flags: ServeFlags) => serve(flags, context));
}

function serve(flags: ServeFlags, { output, signal }: Context): Promise<void> {
  // The hub would pass over a limit that it cannot read.
  parseQuotaSetting(flags.quota?.join() ?? "");
  parseRequestSetting(flags.requestLimit?.join() ?? "");
  // The hub stops when this channel closes, also if this process is killed. Its log goes to stderr.
  const hub = fork(findLauncher(), [JSON.stringify(flags)], {
    execPath: findNode(),
    execArgv: HUB_NODE_FLAGS,
    stdio: ["ignore", 2, 2, "ipc"],
  });
  signal.addEventListener("abort", () => hub.kill());
  return new Promise((resolve, reject) => {
    let failure: string | undefined;
    hub.on("message", ({ url, error }: { url?: string; error?: string }) => {
      failure = error;
      if (url) output.result({ url }, () => [`Holdfast is listening on ${url}`]).catch(reject);
    });
    hub.on("error", (error) => {
      failure = `Cannot start the hub: ${error.message}.`;
    });
    hub.on("close", (code, endedBy) => {
      if (failure === undefined && (code === 0 || signal.aborted)) return resolve();
      reject(
        new HoldfastError("internal", failure ?? `The hub ended with ${endedBy ?? `exit code ${code}`}.`),
      );
    });
  });
}

function findLauncher(): string {
  const launcher = join(__dirname, "hub.cjs");
  if (existsSync(launcher)) return launcher;
  throw new HoldfastError(
    "not_found",
    "This copy of holdfast is the command alone, with no hub beside it. To run a hub, install the whole " +
      "holdfast package, or run `npm start` in its repository.",
  );
}

function findNode(): string {
  const node =
    Number.parseInt(process.versions.node, 10) >= HUB_NODE_VERSION ? process.execPath : findBundledNode();
  if (node) return node;
  throw new HoldfastError(
    "not_found",
    `The hub needs Node ${HUB_NODE_VERSION} or newer, and this is ${process.version}. Upgrade Node, or ` +
      "install holdfast with its optional dependencies, which bring one.",
  );
}
