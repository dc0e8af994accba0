import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { existsSync } from "node:fs";
import { hostname } from "node:os";
import { resolve } from "node:path";
import { createApi } from "../../core/api/client.ts";
import { HoldfastError } from "../../core/errors.ts";
import { quoted } from "../../core/stores/keys.ts";
import { MINUTE, unixSeconds } from "../../core/time.ts";
import { version } from "../../package.json";
import type { Context } from "../context.ts";
import { configFolder } from "../hub/settings.ts";
import { hubTransport } from "../hub/transport.ts";
import { Keyring } from "../keys/keyring.ts";
import { givenPassphrase, passphraseSource } from "../keys/passphrase.ts";
import { savedKeysFolder } from "../keys/saved-keys.ts";
import { formatTime } from "../terminal/format.ts";
import { AllowedFolders } from "./allowed-folders.ts";
import { Bandwidth } from "./bandwidth.ts";
import { CALL_ARGUMENTS, callChecked } from "./call-arguments.ts";
import { nodeCalls } from "./calls.ts";
import { readHooks } from "./hooks-file.ts";
import { type Identity, identityFile, resolveIdentity } from "./identity.ts";
import { jobKeys } from "./job-keys.ts";
import type { Machine } from "./machine.ts";
import { Runs } from "./runs.ts";
import { HubSocket } from "./socket.ts";

const FIRST_DELAY_MS = 500;
const MAX_DELAY_MS = 30_000;
/** A link that lasted this long was sound, so the delays start again. */
const STEADY_MS = 5000;
/** Nobody is waiting at a terminal, so a run sits out a longer outage than a command does. */
const DEFAULT_PATIENCE = 10 * MINUTE;

export interface AgentFlags {
  enroll?: string;
  allow: string[];
  hooks?: string;
  bandwidthLimit?: number;
  encryptedOnly?: boolean;
}

/** Serves the hub until the command is stopped. Fails when the node is revoked. */
export async function runAgent(flags: AgentFlags, context: Context): Promise<{ node_id: string }> {
  const { clock, output } = context;
  // Mistakes in the flags are found before the token is spent.
  const hooksFile = flags.hooks === undefined ? undefined : resolve(flags.hooks);
  if (hooksFile !== undefined) await readHooks(hooksFile);
  const passphrase = passphraseSource(context.flags().passphraseFile);
  givenPassphrase(passphrase);
  const secretPaths = [identityFile(), savedKeysFolder(), ...(passphrase.file ? [passphrase.file] : [])];
  const folders = new AllowedFolders(flags.allow, [
    configFolder(),
    ...secretPaths,
    ...(hooksFile ? [hooksFile] : []),
  ]);
  for (const root of folders.roots) if (!existsSync(root)) output.warn(`--allow ${root} does not exist yet.`);
  const identity = await resolveIdentity(flags.enroll, context);

  const dismissed = new AbortController();
  const signal = AbortSignal.any([context.signal, dismissed.signal]);
  setMaxListeners(0, signal);
  const bandwidth = new Bandwidth(flags.bandwidthLimit, clock, signal);
  const log = (message: string): void => output.note(`${formatTime(unixSeconds(clock))} ${message}`);
  const login = { url: identity.url, token: identity.secret };
  const keyFor = jobKeys(new Keyring(passphrase, log), login, flags.encryptedOnly === true);
  const machine: Machine = { folders, bandwidth, hooksFile, secretPaths, keyFor, clock, signal, log };
  const { timeout, retryFor = DEFAULT_PATIENCE } = context.flags();
  const transport = hubTransport(timeout * 1000, bandwidth.throttle);
  const api = createApi({ ...login, transport });
  const runs = new Runs(machine, api, retryFor * 1000);

  log(`Holdfast ${version} may touch ${folders.roots.map(quoted).join(", ")}.`);
  try {
    await stayConnected(identity, machine, runs);
  } finally {
    dismissed.abort();
    await runs.cancelAll();
  }
  log("Stopped.");
  return { node_id: identity.node_id };
}

async function stayConnected(identity: Identity, machine: Machine, runs: Runs): Promise<void> {
  const { clock, signal, log } = machine;
  const calls = nodeCalls(machine, runs);
  const self = { instance: randomUUID(), version, hostname: hostname(), allowed_dirs: machine.folders.roots };
  let lastCause: string | undefined;
  for (let ceiling = FIRST_DELAY_MS; !signal.aborted; ceiling = Math.min(MAX_DELAY_MS, ceiling * 2)) {
    let connectedAt: number | undefined;
    const { cause, isFinal } = await new HubSocket(identity, machine, {
      hello: () => ({ type: "hello", protocol: 1, ...self, active_runs: runs.activeIds }),
      onSettings({ name, bandwidth_limit }) {
        machine.bandwidth.nodeLimit = bandwidth_limit;
        if (connectedAt === undefined) log(`Connected to ${identity.url} as the node ${quoted(name)}.`);
        connectedAt ??= clock.now();
      },
      onCall: (name, args) => callChecked(calls, CALL_ARGUMENTS, name, args),
    }).ended;
    if (signal.aborted) return;
    if (isFinal) {
      const next = "To use this machine again, start the agent with a new --enroll token.";
      throw new HoldfastError("unauthenticated", `${cause} ${next}`);
    }

    // An outage is one line, however many tries it takes.
    if (connectedAt !== undefined || cause !== lastCause) {
      const what = connectedAt === undefined ? "Cannot connect to" : "Lost the link to";
      log(`${what} ${identity.url}: ${cause.replace(/\.$/, "")}. Trying again.`);
    }
    lastCause = cause;
    if (connectedAt !== undefined && clock.now() - connectedAt >= STEADY_MS) ceiling = FIRST_DELAY_MS;
    await clock.sleep(ceiling * (0.5 + Math.random() / 2), signal);
  }
}
