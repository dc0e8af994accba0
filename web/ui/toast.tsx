import { CircleAlert, CircleCheck, X } from "lucide-react";
import { type ReactNode, useSyncExternalStore } from "react";
import { messageOf } from "../../core/errors.ts";

interface Toast {
  id: number;
  message: string;
  failed: boolean;
}

const SHOWN_MILLISECONDS = 5000;
const MOST_SHOWN = 3;

let toasts: Toast[] = [];
let lastId = 0;
let notify = (): void => {};

function subscribe(listener: () => void): () => void {
  notify = listener;
  return () => {};
}

function show(message: string, failed: boolean): number {
  toasts = [...toasts, { id: ++lastId, message, failed }].slice(-MOST_SHOWN);
  notify();
  return lastId;
}

function dismiss(id: number): void {
  toasts = toasts.filter((shown) => shown.id !== id);
  notify();
}

export function toast(message: string): void {
  const id = show(message, false);
  setTimeout(() => dismiss(id), SHOWN_MILLISECONDS);
}

/** Stays until it is dismissed. */
export function toastError(error: unknown): void {
  show(messageOf(error), true);
}

export function Toasts(): ReactNode {
  const shown = useSyncExternalStore(subscribe, () => toasts);
  return (
    <div className="toasts" aria-live="polite">
      {shown.map(({ id, message, failed }) => (
        <div key={id} className="toast" data-failed={failed}>
          {failed ? <CircleAlert /> : <CircleCheck />}
          <span>{message}</span>
          <button type="button" aria-label="Dismiss" onClick={() => dismiss(id)}>
            <X />
          </button>
        </div>
      ))}
    </div>
  );
}
