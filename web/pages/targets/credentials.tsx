import type { ReactNode } from "react";
import type { Target, TargetCredentials } from "../../../core/api/schemas/targets.ts";
import { TextField } from "../../ui/fields.tsx";

export type Credentials = Required<TargetCredentials>;

export const NO_CREDENTIALS: Credentials = { username: "", password: "", access_key: "", secret_key: "" };

const FIELDS: Partial<Record<Target["type"], [keyof Credentials, string][]>> = {
  webdav: [
    ["username", "User name"],
    ["password", "Password"],
  ],
  s3: [
    ["access_key", "Access key"],
    ["secret_key", "Secret key"],
  ],
};

/** Those that the type takes and the person has filled in. */
export function givenCredentials(type: Target["type"], credentials: Credentials): TargetCredentials {
  const entries = FIELDS[type]?.map(([field]) => [field, credentials[field]]) ?? [];
  return Object.fromEntries(entries.filter(([, value]) => value !== ""));
}

interface CredentialFieldsProps {
  type: Target["type"];
  /** The target has credentials, and an empty field keeps them. */
  stored?: boolean;
  value: Credentials;
  onChange: (credentials: Credentials) => void;
}

export function CredentialFields({ type, stored, value, onChange }: CredentialFieldsProps): ReactNode {
  const fields = FIELDS[type];
  if (!fields) return null;
  return (
    <>
      <div className="fields">
        {fields.map(([field, label], index) => (
          <TextField
            key={field}
            label={label}
            // The browser must not offer the person's own sign-in here.
            {...(index === 0 ? { autoComplete: "off" } : { type: "password", autoComplete: "new-password" })}
            required={type === "s3" && !stored}
            placeholder={stored ? "Unchanged" : undefined}
            autoCapitalize="none"
            spellCheck={false}
            value={value[field]}
            onChange={(text) => onChange({ ...value, [field]: text })}
          />
        ))}
      </div>
      <p className="field-hint">Credentials are stored encrypted, and never shown again.</p>
    </>
  );
}
