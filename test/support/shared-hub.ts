import { mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import { inject } from "vitest";
import { startHub, type TestHub } from "./hub.ts";

export interface HubChoice {
  /** For a file that stops its hub, or looks into its data folder. */
  ownHub?: boolean;
}

let shared: Promise<TestHub> | undefined;

/**
 * Starting a hub takes seconds, so the files that one process runs in turn share one, each with its own
 * organizations. It ends with that process, and its `stop` does nothing.
 */
export function hubForFile({ ownHub }: HubChoice = {}): Promise<TestHub> {
  if (ownHub) return startHub();
  shared ??= startShared();
  return shared;
}

async function startShared(): Promise<TestHub> {
  const hub = await startHub({ dataDir: await mkdtemp(join(inject("runFolder"), "hub-")) });
  const refuse = (): never => {
    throw new Error("Other files use this hub too. Ask for `ownHub`.");
  };
  return {
    ...hub,
    get dataDir() {
      return refuse();
    },
    halt: refuse,
    restart: refuse,
    process: refuse,
    stop: async () => {},
  };
}
