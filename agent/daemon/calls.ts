import { messageOf } from "../../core/errors.ts";
import type { NodeCalls } from "../../core/link/calls.ts";
import { buildPack, storePack } from "../../core/stores/rewrite-packs.ts";
import { storeFailure } from "../../core/stores/store.ts";
import type { CopyName } from "../../core/targets/handle.ts";
import { describeLocation } from "../../core/targets/location.ts";
import { targetHandle } from "../../core/targets/target-handle.ts";
import { sha256 } from "../codec/primitives.ts";
import { callChecked, TARGET_ARGUMENTS } from "./call-arguments.ts";
import { listJobFolders, type Machine, openStore } from "./machine.ts";
import type { Runs } from "./runs.ts";

const MAX_BUILT_PACKS = 4;
const BUILT_PACK_LIFETIME_MS = 10 * 60_000;

/** The agent's side of each call. */
export function nodeCalls(machine: Machine, runs: Pick<Runs, "start" | "cancel">): NodeCalls {
  const { clock, signal, log } = machine;
  const built = new Map<string, Uint8Array>();
  const builtPack = (hash: string): Uint8Array => {
    const bytes = built.get(hash);
    if (!bytes) throw storeFailure("unknown", `The agent no longer holds the pack ${hash} that it built.`);
    return bytes;
  };

  return {
    async target(access, folder, method, args) {
      const place = `${describeLocation(access)}${folder}`;
      try {
        const handle = targetHandle(openStore(machine, access, folder, signal));
        const value = await callChecked(handle, TARGET_ARGUMENTS, method, args);
        if (method === "removeCopy" && value) log(`Removed ${(args[0] as CopyName).run_id} from ${place}.`);
        return value;
      } catch (error) {
        log(`The call "${method}" failed at ${place}: ${messageOf(error)}`);
        throw error;
      }
    },

    listJobFolders: (access) => listJobFolders(machine, access),
    startRun: async (order) => runs.start(order),
    cancelRun: async (runId) => runs.cancel(runId),

    async buildPack(access, folder, sources) {
      const { bytes, rewrite } = await buildPack(openStore(machine, access, folder, signal), sha256, sources);
      if (!rewrite.pack) return rewrite;
      const { hash } = rewrite.pack;
      built.set(hash, bytes);
      for (const old of [...built.keys()].slice(0, -MAX_BUILT_PACKS)) built.delete(old);
      void clock.sleep(BUILT_PACK_LIFETIME_MS, signal).then(() => built.delete(hash));
      return rewrite;
    },

    storeBuiltPack: async (access, folder, hash) =>
      storePack(openStore(machine, access, folder, signal), sha256, hash, builtPack(hash)),

    takeBuiltPack: async (hash) => builtPack(hash),
  };
}
