import { useNavigate } from "@tanstack/react-router";
import { type ReactNode, useState } from "react";
import { DEFAULT_JOB_SETTINGS, type Job } from "../../../core/api/schemas/jobs.ts";
import { createKey } from "../../../core/crypto/key-file.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useJobNamer } from "../../keys/hooks.ts";
import { holdKey } from "../../keys/keyring.ts";
import { forgetJob } from "../../keys/known-jobs.ts";
import { browserScrypt } from "../../keys/scrypt.ts";
import { Dialog } from "../../ui/dialog.tsx";
import { CheckField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { AgentKeyHint } from "../encryption/agent-key.tsx";
import { isConfirmed, NO_PASSPHRASE, PassphraseFields } from "../encryption/passphrase.tsx";
import { RecoveryKeyDialog } from "../encryption/recovery-key.tsx";
import { draftOfJob, JobFields, settingsOfDraft } from "./fields.tsx";
import { hasRepeatedPath } from "./path-filters.tsx";

export function NewJob({ onClose }: { onClose: () => void }): ReactNode {
  const navigate = useNavigate();
  const nameOf = useJobNamer();
  const [draft, setDraft] = useState(() => draftOfJob({ name: "", ...DEFAULT_JOB_SETTINGS }));
  const [encrypts, setEncrypts] = useState(false);
  const [passphrase, setPassphrase] = useState(NO_PASSPHRASE);
  const [created, setCreated] = useState<{ job: Job; recoveryKey: string }>();
  const open = (job: Job): Promise<void> =>
    navigate({
      to: job.source ? "/jobs/$job_id/schedule" : "/jobs/$job_id/snapshots",
      params: { job_id: job.id },
    });
  const create = useAction(
    async () => {
      const made = encrypts ? await createKey(passphrase.chosen, browserScrypt) : undefined;
      const job = await api.createJob({ body: { ...settingsOfDraft(draft), encryption: made?.file } });
      if (made) holdKey(nameOf(job), made.key);
      // The person has just chosen a plain job for this name.
      else forgetJob(nameOf(job));
      return { job, recoveryKey: made?.recoveryKey };
    },
    ({ job, recoveryKey }) => (recoveryKey ? setCreated({ job, recoveryKey }) : open(job)),
  );
  if (created) return <RecoveryKeyDialog {...created} onDone={() => open(created.job)} />;
  // Closed meanwhile, it would never show the recovery key.
  const close = encrypts && create.isPending ? undefined : onClose;
  const isIncomplete = hasRepeatedPath(draft.filters) || (encrypts && !isConfirmed(passphrase));
  return (
    <Dialog title="New job" onClose={close}>
      <Form action={create} submit="Create job" disabled={isIncomplete} onCancel={close}>
        <JobFields draft={draft} encrypted={encrypts} onChange={setDraft} />
        <CheckField
          label="Encrypt"
          hint={
            isSecureContext
              ? "End to end: the hub can read neither content nor file names. This cannot be changed later."
              : "This needs HTTPS or localhost. The command can do it anywhere, with --encrypt."
          }
          disabled={!isSecureContext}
          checked={encrypts}
          onChange={(checked) => {
            setEncrypts(checked);
            if (checked) setDraft({ ...draft, format: "chunked_v1" });
          }}
        />
        {encrypts && <PassphraseFields label="Passphrase" draft={passphrase} onChange={setPassphrase} />}
        {encrypts && draft.node_id !== "" && <AgentKeyHint jobName={draft.name} />}
        <p className="field-hint">The job starts with the organization's default retention policy.</p>
      </Form>
    </Dialog>
  );
}
