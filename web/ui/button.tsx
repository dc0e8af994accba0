import { LoaderCircle, type LucideIcon } from "lucide-react";
import type { ComponentProps, MouseEvent, ReactNode } from "react";
import { useAction } from "../api/action.ts";
import { toast, toastError } from "./toast.tsx";

export interface ButtonProps extends ComponentProps<"button"> {
  variant?: "primary" | "danger" | "quiet";
  small?: boolean;
  icon?: LucideIcon;
  /** Ignores presses but keeps the focus, which `disabled` would drop. */
  busy?: boolean;
}

/** For a link that looks like this, use `className="button"` and the variant's name. */
export function Button({
  variant,
  small,
  icon: Icon,
  busy,
  onClick,
  className,
  children,
  ...props
}: ButtonProps): ReactNode {
  const press = (event: MouseEvent<HTMLButtonElement>): void =>
    busy ? event.preventDefault() : onClick?.(event);
  return (
    <button
      type="button"
      className={["button", variant, small && "small", className].filter(Boolean).join(" ")}
      aria-disabled={busy || undefined}
      onClick={press}
      {...props}
    >
      {busy ? <LoaderCircle className="spin" /> : Icon && <Icon />}
      {children}
    </button>
  );
}

export function IconButton({
  label,
  ...props
}: ButtonProps & { icon: LucideIcon; label: string }): ReactNode {
  return <Button variant="quiet" className="icon" aria-label={label} title={label} {...props} />;
}

/** Makes one change on the hub, and reports the outcome in a toast. */
export function ActionButton({
  run,
  done,
  ...props
}: ButtonProps & { run: () => Promise<unknown>; done: string }): ReactNode {
  const action = useAction(run, () => toast(done));
  return (
    <Button busy={action.isPending} onClick={() => void action.mutateAsync().catch(toastError)} {...props} />
  );
}
