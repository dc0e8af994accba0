import "./encryption.css";
import { Lock, LockOpen } from "lucide-react";
import type { ReactNode } from "react";
import type { Job } from "../../../core/api/schemas/jobs.ts";
import { useJob } from "../../api/jobs.ts";
import { useJobKey } from "../../keys/hooks.ts";
import { lock } from "../../keys/keyring.ts";
import { Button } from "../../ui/button.tsx";

/** Nothing for a plain job. */
export function LockMark({ job }: { job: Job }): ReactNode {
  if (!job.encryption) return null;
  return (
    <span className="badge lock-mark" data-tone="neutral">
      <Lock />
      Encrypted
    </span>
  );
}

/** Nothing unless the page's job is unlocked. */
export function LockButton(): ReactNode {
  const { id } = useJob();
  if (!useJobKey()) return null;
  return (
    <Button icon={LockOpen} title="Makes this tab forget the job's key" onClick={() => lock(id)}>
      Lock
    </Button>
  );
}
