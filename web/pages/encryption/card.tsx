import { type ReactNode, useState } from "react";
import type { JobKey } from "../../../core/crypto/job-key.ts";
import { lockWithPassphrase, lockWithRecoveryKey } from "../../../core/crypto/key-file.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useCanEditJob, useJob } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { useJobKey } from "../../keys/hooks.ts";
import { browserScrypt } from "../../keys/scrypt.ts";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { Form } from "../../ui/form.tsx";
import { Card } from "../../ui/page.tsx";
import { toast } from "../../ui/toast.tsx";
import { AgentKeyHint } from "./agent-key.tsx";
import { KeyGate } from "./gate.tsx";
import { isConfirmed, NO_PASSPHRASE, PassphraseFields } from "./passphrase.tsx";
import { RecoveryKeyDialog } from "./recovery-key.tsx";

const CHANGES = { passphrase: "Change passphrase", recovery: "Replace recovery key" };

export function EncryptionCard(): ReactNode {
  const job = useJob();
  const key = useJobKey();
  const [isOwner, isEditable] = [useCan("admin"), useCanEditJob()];
  const [opened, setOpened] = useState<keyof typeof CHANGES>();
  const [recoveryKey, setRecoveryKey] = useState<string>();
  const close = (): void => setOpened(undefined);
  return (
    <Card
      title="Encryption"
      description="Content and file names are encrypted before they leave a machine. The hub sees these settings, and each snapshot's time, name and size."
    >
      {job.source && <AgentKeyHint jobName={job.name} />}
      {isOwner && isEditable && (
        <div className="row">
          <Button onClick={() => setOpened("passphrase")}>{CHANGES.passphrase}</Button>
          <Button onClick={() => setOpened("recovery")}>{CHANGES.recovery}</Button>
        </div>
      )}
      {opened && (
        <Dialog title={CHANGES[opened]} onClose={close}>
          <KeyGate>
            {key && opened === "passphrase" && <PassphraseForm jobKey={key} onClose={close} />}
            {key && opened === "recovery" && (
              <RecoveryForm jobKey={key} onClose={close} onReplaced={setRecoveryKey} />
            )}
          </KeyGate>
        </Dialog>
      )}
      {recoveryKey && (
        <RecoveryKeyDialog job={job} recoveryKey={recoveryKey} onDone={() => setRecoveryKey(undefined)} />
      )}
    </Card>
  );
}

interface ChangeProps {
  jobKey: JobKey;
  onClose(): void;
}

const SAME_KEY = "No data is rewritten, so whoever has unlocked the job before may still be able to read it.";

function PassphraseForm({ jobKey, onClose }: ChangeProps): ReactNode {
  const params = { job_id: useJob().id };
  const [draft, setDraft] = useState(NO_PASSPHRASE);
  const change = useAction(
    async () => {
      const passphrase = await lockWithPassphrase(jobKey, draft.chosen, browserScrypt);
      await api.changeKey({ params, body: { proof: jobKey.proof, passphrase } });
    },
    () => {
      toast("The passphrase is changed.");
      onClose();
    },
  );
  return (
    <Form action={change} submit="Save passphrase" disabled={!isConfirmed(draft)} onCancel={onClose}>
      <PassphraseFields label="New passphrase" draft={draft} onChange={setDraft} />
      <p className="field-hint">The recovery key and saved keys go on working. {SAME_KEY}</p>
    </Form>
  );
}

function RecoveryForm({
  jobKey,
  onClose,
  onReplaced,
}: ChangeProps & { onReplaced(recoveryKey: string): void }): ReactNode {
  const params = { job_id: useJob().id };
  const replace = useAction(async () => {
    const { recovery, recoveryKey } = await lockWithRecoveryKey(jobKey);
    await api.changeKey({ params, body: { proof: jobKey.proof, recovery } });
    onClose();
    onReplaced(recoveryKey);
  });
  return (
    <Form action={replace} submit="Replace it" danger onCancel={onClose}>
      <p>The present recovery key stops working, and you get a new one. {SAME_KEY}</p>
    </Form>
  );
}
