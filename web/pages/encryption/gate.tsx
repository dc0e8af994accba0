import "./encryption.css";
import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { KeyFile } from "../../../core/api/schemas/keys.ts";
import { unlockKey } from "../../../core/crypto/key-file.ts";
import { useJob } from "../../api/jobs.ts";
import { useJobKey, useJobNamer } from "../../keys/hooks.ts";
import { holdKey, lock } from "../../keys/keyring.ts";
import { contradictsNote, forgetJob } from "../../keys/known-jobs.ts";
import { browserScrypt } from "../../keys/scrypt.ts";
import { InsecureNotice } from "../../transfer/ui/status.tsx";
import { Button } from "../../ui/button.tsx";
import { ConfirmDialog } from "../../ui/confirm.tsx";
import { TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";

/** Around whatever reads or writes a job's content: shows it for a plain job, or an unlocked one. */
export function KeyGate({ children }: { children: ReactNode }): ReactNode {
  const job = useJob();
  const key = useJobKey();
  const name = useJobNamer()(job);
  const claimed = job.encryption?.key_id;
  if (contradictsNote(name, claimed) || (key && key.id !== claimed)) return <Refusal />;
  if (key || !job.encryption) return children;
  return isSecureContext ? <UnlockForm file={job.encryption} /> : <InsecureNotice />;
}

function UnlockForm({ file }: { file: KeyFile }): ReactNode {
  const name = useJobNamer()(useJob());
  const [given, setGiven] = useState("");
  const unlock = useMutation({
    mutationFn: async () => holdKey(name, await unlockKey(file, given, browserScrypt)),
    // The cache would keep the function, and with it the passphrase.
    gcTime: 0,
  });
  return (
    <div className="gate">
      <Card
        title="This job is locked"
        description="The hub cannot read it. Its key stays in this tab until you lock the job, sign out or reload."
      >
        <Form action={unlock} submit="Unlock">
          <TextField
            label="Passphrase"
            hint="The recovery key works too."
            type="password"
            autoComplete="off"
            autoFocus
            required
            value={given}
            onChange={setGiven}
          />
        </Form>
      </Card>
    </div>
  );
}

function Refusal(): ReactNode {
  const job = useJob();
  const name = useJobNamer()(job);
  const [isAsking, setAsking] = useState(false);
  async function forget(): Promise<void> {
    forgetJob(name);
    lock(job.id);
  }
  return (
    <>
      <Notice
        tone="bad"
        title={`This browser knows the job as encrypted, but the hub says that ${job.encryption ? "it has another key" : "it is not"}`}
        action={
          <Button small onClick={() => setAsking(true)}>
            Forget the earlier job
          </Button>
        }
      >
        Nothing is sent or read. Either someone replaced the job with another of its name, or the hub is not
        to be trusted.
      </Notice>
      {isAsking && (
        <ConfirmDialog
          title="Forget the earlier job?"
          confirm="Forget it"
          run={forget}
          done="This browser has forgotten the earlier job."
          onClose={() => setAsking(false)}
        >
          Do this only if you know who replaced it.{" "}
          {job.encryption
            ? "Whoever has the new key can read what you back up to this job."
            : "The hub can read what you back up to this job."}
        </ConfirmDialog>
      )}
    </>
  );
}
