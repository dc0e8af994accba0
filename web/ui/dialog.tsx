import { X } from "lucide-react";
import { type ReactNode, useId, useLayoutEffect, useRef } from "react";
import { IconButton } from "./button.tsx";

interface DialogProps {
  title: string;
  /** Without it, the person cannot close it. */
  onClose?: () => void;
  /** Slides in from the side, at full height. */
  drawer?: boolean;
  children: ReactNode;
}

/** Open for as long as it is rendered. The browser traps the focus, and returns it afterwards. */
export function Dialog({ title, onClose, drawer, children }: DialogProps): ReactNode {
  const ref = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = ref.current;
    dialog?.showModal();
    dialog?.querySelector<HTMLElement>("input:not([type=checkbox], [type=radio], [readonly])")?.focus();
    return () => dialog?.close();
  }, []);

  return (
    <dialog
      ref={ref}
      className={drawer ? "drawer" : "modal"}
      aria-labelledby={titleId}
      closedby={!onClose ? "none" : drawer ? "any" : "closerequest"}
      onClose={(event) => {
        if (event.target !== ref.current || ref.current.open) return;
        if (onClose) onClose();
        // Not every browser knows `closedby`.
        else ref.current.showModal();
      }}
    >
      <div className="dialog-head">
        <h2 id={titleId}>{title}</h2>
        {onClose && <IconButton icon={X} label="Close" onClick={onClose} />}
      </div>
      <div className="dialog-body">{children}</div>
    </dialog>
  );
}
