import { useRef, useState } from "react";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { isDeletable } from "./words.ts";

export interface Selection {
  /** Newest first, from every page. */
  chosen: Snapshot[];
  /** Those on this page that can be chosen. */
  choosable: Snapshot[];
  has: (snapshot: Snapshot) => boolean;
  /** With `extend`, also every row back to the one that was last toggled. */
  toggle: (snapshot: Snapshot, extend: boolean) => void;
  setPage: (on: boolean) => void;
  clear: () => void;
}

export function useSelection(rows: Snapshot[]): Selection {
  const [remembered, setRemembered] = useState<ReadonlyMap<string, Snapshot>>(new Map());
  const lastToggled = useRef<string>(undefined);
  const choosable = rows.filter(isDeletable);
  const fresh = new Map(rows.map((row) => [row.run_id, row]));
  const has = (snapshot: Snapshot): boolean => remembered.has(snapshot.run_id) && isDeletable(snapshot);

  function set(snapshots: Snapshot[], on: boolean): void {
    const changed = new Map(remembered);
    for (const snapshot of snapshots) {
      if (on) changed.set(snapshot.run_id, snapshot);
      else changed.delete(snapshot.run_id);
    }
    setRemembered(changed);
  }

  return {
    chosen: [...remembered.values()]
      .map((snapshot) => fresh.get(snapshot.run_id) ?? snapshot)
      .filter(isDeletable)
      .sort((left, right) => right.ended_at - left.ended_at),
    choosable,
    has,
    toggle: (snapshot, extend) => {
      const end = choosable.indexOf(snapshot);
      const anchor = extend ? choosable.findIndex(({ run_id }) => run_id === lastToggled.current) : -1;
      const start = anchor === -1 ? end : anchor;
      set(choosable.slice(Math.min(start, end), Math.max(start, end) + 1), !has(snapshot));
      lastToggled.current = snapshot.run_id;
    },
    setPage: (on) => set(choosable, on),
    clear: () => setRemembered(new Map()),
  };
}
