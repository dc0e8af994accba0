import "./encryption.css";
import { useBlocker } from "@tanstack/react-router";
import { Download, Printer } from "lucide-react";
import { type ReactNode, useState } from "react";
import { createPortal } from "react-dom";
import type { Job } from "../../../core/api/schemas/jobs.ts";
import { saveBlob } from "../../transfer/ui/save.ts";
import { Button } from "../../ui/button.tsx";
import { CodeBlock } from "../../ui/code.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { CheckField } from "../../ui/fields.tsx";
import { Notice } from "../../ui/notice.tsx";
import { visibleText } from "../../ui/text.tsx";

interface RecoveryKeyProps {
  job: Job;
  recoveryKey: string;
  onDone(): void;
}

/** The only time that the key is shown, so there is no way out but to confirm that it was kept. */
export function RecoveryKeyDialog({ job, recoveryKey, onDone }: RecoveryKeyProps): ReactNode {
  const [isKept, setKept] = useState(false);
  useBlocker({ shouldBlockFn: () => true, disabled: isKept });
  const sheet = sheetOf(job, recoveryKey);
  const download = (): void =>
    saveBlob(new Blob([sheet], { type: "text/plain" }), `${visibleText(job.name)}-recovery-key.txt`);
  return (
    <Dialog title="Keep the recovery key">
      <Notice tone="warn" title="It is shown only now">
        Without it or the passphrase, nobody can restore this job: not even the hub's operator. Keep it apart
        from the machine that you back up.
      </Notice>
      <CodeBlock label="the recovery key">{recoveryKey}</CodeBlock>
      <div className="row">
        <Button icon={Printer} onClick={() => print()}>
          Print
        </Button>
        <Button icon={Download} onClick={download}>
          Download
        </Button>
      </div>
      <CheckField label="I have kept the recovery key" checked={isKept} onChange={setKept} />
      <div className="form-actions">
        <Button variant="primary" disabled={!isKept} onClick={onDone}>
          Done
        </Button>
      </div>
      {createPortal(<pre className="recovery-sheet" data-text={sheet} />, document.body)}
    </Dialog>
  );
}

function sheetOf(job: Job, recoveryKey: string): string {
  return [
    "Holdfast recovery key",
    "",
    recoveryKey,
    "",
    `Job: ${visibleText(job.name)} (${job.id})`,
    `Hub: ${location.origin}`,
    "",
    "Type it wherever Holdfast asks for this job's passphrase.",
    "Whoever has it and the stored data can read the job's snapshots.",
    "",
  ].join("\n");
}
