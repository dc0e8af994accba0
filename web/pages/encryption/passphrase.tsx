import type { ReactNode } from "react";
import { ADVISED_PASSPHRASE_LENGTH } from "../../../core/crypto/key-file.ts";
import { TextField } from "../../ui/fields.tsx";

/** Typed twice, since a slip would lock the data away. */
export interface PassphraseDraft {
  chosen: string;
  repeated: string;
}

export const NO_PASSPHRASE: PassphraseDraft = { chosen: "", repeated: "" };

export function isConfirmed({ chosen, repeated }: PassphraseDraft): boolean {
  return chosen !== "" && chosen === repeated;
}

interface PassphraseProps {
  label: string;
  draft: PassphraseDraft;
  onChange(draft: PassphraseDraft): void;
}

export function PassphraseFields({ label, draft, onChange }: PassphraseProps): ReactNode {
  const { chosen, repeated } = draft;
  const secret = { type: "password", autoComplete: "new-password", required: true };
  return (
    <div className="fields">
      <TextField
        label={label}
        hint={
          chosen !== "" && chosen.length < ADVISED_PASSPHRASE_LENGTH
            ? `Fewer than ${ADVISED_PASSPHRASE_LENGTH} characters can be guessed.`
            : "Not your account's password."
        }
        {...secret}
        value={chosen}
        onChange={(text) => onChange({ ...draft, chosen: text })}
      />
      <TextField
        label="Repeat passphrase"
        error={repeated !== "" && repeated !== chosen ? "The two differ." : undefined}
        {...secret}
        value={repeated}
        onChange={(text) => onChange({ ...draft, repeated: text })}
      />
    </div>
  );
}
