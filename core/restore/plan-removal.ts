import { hasCode } from "../errors.ts";
import { type ByteString, joinPath } from "../names.ts";
import type { Destination, ExistingEntry } from "./destination.ts";
import type { RemoveStep } from "./steps.ts";

/** Whether an entry at the destination must stay, because the backup never looked at it. */
export type Spared = (path: ByteString, entry: ExistingEntry) => boolean;

/**
 * A step for each thing to remove, contents first, so that a preview shows all of it and nothing is
 * removed unseen. A folder stays when anything in it is spared, or when it cannot be listed.
 */
export async function planRemoval(
  destination: Destination,
  path: ByteString,
  entry: ExistingEntry,
  spared: Spared,
  action: RemoveStep["action"],
): Promise<{ steps: RemoveStep[]; isGone: boolean }> {
  const steps: RemoveStep[] = [];
  const visit = async (at: ByteString, found: ExistingEntry): Promise<boolean> => {
    if (spared(at, found)) return false;
    let isEmptied = true;
    try {
      for (const inner of found.kind === "dir" ? await destination.list(at) : []) {
        if (!(await visit(joinPath(at, inner.name), inner))) isEmptied = false;
      }
    } catch (error) {
      if (!hasCode(error, "entry_refused")) throw error;
      return false;
    }
    if (isEmptied) steps.push({ action, path: at, kind: found.kind });
    return isEmptied;
  };
  return { steps, isGone: await visit(path, entry) };
}
