import type { ReactNode } from "react";
import { Button } from "./button.tsx";
import { ErrorNotice } from "./notice.tsx";

interface FormProps {
  /** From `useAction` or `useMutation`. */
  action: { mutate: () => void; isPending: boolean; error: Error | null };
  submit: string;
  danger?: boolean;
  disabled?: boolean;
  /** Enter in a field does not submit, for a form in which people try things out. */
  byButtonOnly?: boolean;
  /** Beside the buttons. */
  note?: ReactNode;
  onCancel?: () => void;
  children?: ReactNode;
}

export function Form({
  action,
  submit,
  danger,
  disabled,
  byButtonOnly,
  note,
  onCancel,
  children,
}: FormProps): ReactNode {
  return (
    <form
      className="form"
      onKeyDown={(event) => {
        if (byButtonOnly && event.key === "Enter" && event.target instanceof HTMLInputElement)
          event.preventDefault();
      }}
      onSubmit={(event) => {
        event.preventDefault();
        if (!action.isPending && !disabled) action.mutate();
      }}
    >
      {children}
      <ErrorNotice error={action.error} />
      <div className="form-actions">
        {onCancel && <Button onClick={onCancel}>Cancel</Button>}
        <Button
          type="submit"
          variant={danger ? "danger" : "primary"}
          busy={action.isPending}
          disabled={disabled}
        >
          {submit}
        </Button>
        {note}
      </div>
    </form>
  );
}
