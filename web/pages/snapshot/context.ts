import { createContext, use } from "react";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";

export const SnapshotContext = createContext<Snapshot | null>(null);

export function useSnapshot(): Snapshot {
  const snapshot = use(SnapshotContext);
  if (!snapshot) throw new Error("useSnapshot works only inside a snapshot's layout.");
  return snapshot;
}
