import { useMutation } from "@tanstack/react-query";
import { useNavigate } from "@tanstack/react-router";
import { type ReactNode, useState } from "react";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { api, queryClient } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { Dialog } from "../../ui/dialog.tsx";
import { CheckField, ChoiceField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { toast } from "../../ui/toast.tsx";
import { undoSentence } from "../snapshots/words.ts";
import { JobNameField } from "./name-field.tsx";

export function DeleteJobDialog({ onClose }: { onClose: () => void }): ReactNode {
  const job = useJob();
  const navigate = useNavigate();
  const canForce = useCan("admin");
  const [chosen, setChosen] = useState<"keep" | "delete">("keep");
  // The job may turn out to be archived while this is open.
  const snapshots = job.status === "active" ? chosen : "delete";
  const [force, setForce] = useState(false);
  const [reason, setReason] = useState("");
  const [typed, setTyped] = useState("");
  const cascades = snapshots === "delete";
  const remove = useMutation({
    mutationFn: () =>
      api.deleteJob({
        params: { job_id: job.id },
        body: { snapshots, force: cascades && force, reason: reason || undefined },
      }),
    onSuccess: async () => {
      toast(cascades ? "The job is being deleted." : "Job archived.");
      await navigate({ to: "/jobs" });
      await queryClient.invalidateQueries();
    },
  });

  return (
    <Dialog title="Delete job" onClose={onClose}>
      <Form
        action={remove}
        submit={cascades ? "Delete job and snapshots" : "Archive job"}
        danger={cascades}
        disabled={cascades && typed !== job.name}
        onCancel={onClose}
      >
        <ChoiceField
          legend={`It holds ${formatCount(job.snapshot_count, "snapshot")} in ${formatBytes(job.stored_bytes)}.`}
          value={snapshots}
          onChange={(choice) => {
            setChosen(choice);
            // Or a click meant for archiving could delete, should that choice go away.
            setTyped("");
          }}
          options={{
            ...(job.status === "active" && {
              keep: {
                label: "Archive the job and keep its snapshots",
                hint: "They stay listed and restorable. You can reactivate the job later.",
              },
            }),
            delete: { label: "Delete the job and its snapshots", hint: undoSentence(job) },
          }}
        />
        {cascades && canForce && (
          <CheckField
            label="Also delete pinned and in-use snapshots"
            hint="This is recorded in the audit log."
            checked={force}
            onChange={setForce}
          />
        )}
        {cascades && <JobNameField value={typed} onChange={setTyped} />}
        <TextField label="Reason (optional)" maxLength={1000} value={reason} onChange={setReason} />
      </Form>
    </Dialog>
  );
}
