import type { ReactNode } from "react";
import { useAction } from "../api/action.ts";
import { Dialog } from "./dialog.tsx";
import { Form } from "./form.tsx";
import { toast } from "./toast.tsx";

interface ConfirmProps {
  title: string;
  confirm: string;
  run: () => Promise<unknown>;
  done: string;
  onClose: () => void;
  children: ReactNode;
}

/** Asks before a change that cannot be taken back. */
export function ConfirmDialog({ title, confirm, run, done, onClose, children }: ConfirmProps): ReactNode {
  const action = useAction(run, () => {
    toast(done);
    onClose();
  });
  return (
    <Dialog title={title} onClose={onClose}>
      <Form action={action} submit={confirm} danger onCancel={onClose}>
        <p>{children}</p>
      </Form>
    </Dialog>
  );
}
