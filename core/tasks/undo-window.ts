import { HOUR } from "../time.ts";

export interface UndoWindow {
  undo_hours: number;
  /** The longer window that still holds until `undo_lowered_at`. */
  earlier_undo_hours: number;
  undo_lowered_at: number | null;
}

export function effectiveUndoHours(window: UndoWindow, now: number): number {
  return now < (window.undo_lowered_at ?? 0)
    ? Math.max(window.undo_hours, window.earlier_undo_hours)
    : window.undo_hours;
}

/** Lowering waits out the old window, so that whoever can delete cannot first switch the window off. */
export function changeUndoHours(window: UndoWindow, hours: number, now: number): UndoWindow {
  const { undo_hours, earlier_undo_hours, undo_lowered_at } = window;
  const effective = effectiveUndoHours(window, now);
  if (hours >= effective) return { undo_hours: hours, earlier_undo_hours: 0, undo_lowered_at: null };
  // Not lower than what was already asked for, so the wait that is running covers it.
  if (hours >= undo_hours) return { undo_hours: hours, earlier_undo_hours, undo_lowered_at };
  return {
    undo_hours: hours,
    earlier_undo_hours: effective,
    undo_lowered_at: now + Math.ceil(effective * HOUR),
  };
}
