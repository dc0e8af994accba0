import type { ReactNode } from "react";
import { TextField } from "../../ui/fields.tsx";

interface Props {
  value: string;
  onChange: (value: string) => void;
}

export function EmailField(props: Props & { readOnly?: boolean }): ReactNode {
  // Not type="email", which refuses addresses that the hub accepts.
  return (
    <TextField
      label="Email"
      inputMode="email"
      autoComplete="username"
      autoCapitalize="none"
      spellCheck={false}
      required
      {...props}
    />
  );
}

export function PasswordField({
  label = "Password",
  isNew,
  ...props
}: Props & { label?: string; isNew: boolean }): ReactNode {
  return (
    <TextField
      label={label}
      type="password"
      required
      autoComplete={isNew ? "new-password" : "current-password"}
      minLength={isNew ? 8 : undefined}
      hint={isNew ? "At least 8 characters." : undefined}
      {...props}
    />
  );
}
