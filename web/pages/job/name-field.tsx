import type { ReactNode } from "react";
import { useJob } from "../../api/jobs.ts";
import { TextField } from "../../ui/fields.tsx";
import { UserText } from "../../ui/text.tsx";

/** The extra step before a delete that overrides a safeguard or takes everything. */
export function JobNameField(props: { value: string; onChange: (value: string) => void }): ReactNode {
  const { name } = useJob();
  return (
    <TextField
      label="Type the job's name to confirm"
      hint={
        <code>
          <UserText>{name}</UserText>
        </code>
      }
      autoComplete="off"
      autoCapitalize="none"
      spellCheck={false}
      {...props}
    />
  );
}
