import { type ReactNode, useId } from "react";
import { TextField } from "./fields.tsx";

interface TimeZoneFieldProps {
  hint?: string;
  error: string | undefined;
  value: string;
  onChange: (value: string) => void;
}

export function TimeZoneField(props: TimeZoneFieldProps): ReactNode {
  const zonesId = useId();
  return (
    <>
      <TextField label="Time zone" list={zonesId} spellCheck={false} {...props} />
      <datalist id={zonesId}>
        {Intl.supportedValuesOf("timeZone").map((zone) => (
          <option key={zone} value={zone} />
        ))}
      </datalist>
    </>
  );
}
