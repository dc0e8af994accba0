import { realpathSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { HoldfastError } from "../../core/errors.ts";
import { patientView } from "../../core/recover/patient-view.ts";
import type { TreeLevel } from "../../core/restore/plan.ts";
import { quoted } from "../../core/stores/keys.ts";
import { openRemoteStore } from "../../core/stores/remote.ts";
import type { StoreView } from "../../core/stores/view.ts";
import type { Context } from "../context.ts";
import { causeOf } from "../disk/errno.ts";
import { contains, realPathOf } from "../disk/real-paths.ts";
import { DEFAULT_PATIENCE_MS } from "../hub/connect.ts";
import { openLocalStore } from "../stores/local-store.ts";
import { nodeTransport } from "../stores/transport.ts";
import { isHubFolder, openHubFolder } from "./hub-folder.ts";
import { remoteAccess } from "./remote-access.ts";

export interface Place {
  store: StoreView;
  /** Without credentials. */
  shown: string;
  /** On this machine: the real path of what holds a folder of the store. */
  pathOf?(folder: string): string;
}

/** What `--from` names. */
export async function openPlace(text: string, context: Context): Promise<Place> {
  const { clock, signal, output } = context;
  const { retryFor = DEFAULT_PATIENCE_MS / 1000, timeout } = context.flags();
  const patient = (store: StoreView, seconds: number): StoreView =>
    patientView(store, { clock, signal, patienceMs: seconds * 1000 }, (message) => output.warn(message));
  const remote = remoteAccess(text, process.env);
  if (remote) {
    const transport = nodeTransport({ signal, idleMs: timeout * 1000 });
    return {
      store: patient(openRemoteStore(remote.access, null, { transport }), retryFor),
      shown: remote.shown,
    };
  }
  const path = realFolder(text);
  if (isHubFolder(path))
    return { store: patient(await openHubFolder(path), 0), shown: text, pathOf: () => join(path, "state") };
  return {
    store: patient(openLocalStore(path, null), 0),
    shown: text,
    pathOf: (folder) => resolve(path, folder),
  };
}

/** A restore must not change what it reads from. Above tree level 1, it may remove a folder in its way. */
export function checkApart({ pathOf }: Place, jobFolder: string, to: string, treeLevel: TreeLevel): void {
  const [stored, destination] = [pathOf?.(jobFolder), realPathOf(resolve(to))];
  if (stored === undefined || destination === undefined) return;
  if (contains(stored, destination))
    throw new HoldfastError("usage", `${quoted(to)} lies among the backups. Restore to another folder.`);
  if (treeLevel > 1 && contains(destination, stored))
    throw new HoldfastError(
      "usage",
      `The backups lie in ${quoted(to)}, and tree level ${treeLevel} could delete them. Restore to another folder.`,
    );
}

function realFolder(text: string): string {
  let path: string;
  try {
    path = realpathSync(/^file:\/\//i.test(text) ? fileURLToPath(text) : text);
  } catch (error) {
    throw new HoldfastError("not_found", `Cannot read ${quoted(text)}: ${causeOf(error)}.`);
  }
  if (statSync(path).isDirectory()) return path;
  throw new HoldfastError("usage", `--from takes a folder, and ${quoted(text)} is a file.`);
}
