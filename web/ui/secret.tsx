import type { ReactNode } from "react";
import { Button } from "./button.tsx";
import { CodeBlock } from "./code.tsx";
import { Notice } from "./notice.tsx";

interface SecretProps {
  label: string;
  secret: string;
  onClose: () => void;
  children: ReactNode;
}

/** The body of a dialog that shows a token or a link for the only time. */
export function ShownOnce({ label, secret, onClose, children }: SecretProps): ReactNode {
  return (
    <>
      <Notice tone="warn" title={`Copy this ${label} now: it is shown only once`}>
        {children}
      </Notice>
      <CodeBlock label={label}>{secret}</CodeBlock>
      <div className="form-actions">
        <Button variant="primary" autoFocus onClick={onClose}>
          Done
        </Button>
      </div>
    </>
  );
}
