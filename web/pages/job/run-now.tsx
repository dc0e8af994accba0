import { useNavigate } from "@tanstack/react-router";
import { Play } from "lucide-react";
import { type ReactNode, useState } from "react";
import { timeAfter } from "../../../core/plan/expiry.ts";
import { systemClock, unixSeconds } from "../../../core/time.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { UserText } from "../../ui/text.tsx";
import { useNow } from "../../ui/time.tsx";
import { NodeName } from "../nodes/parts.tsx";

/** For a job with a source on a node. */
export function RunNowButton(): ReactNode {
  const [open, setOpen] = useState(false);
  return (
    <>
      <Button icon={Play} onClick={() => setOpen(true)}>
        Run now
      </Button>
      {open && <RunNowDialog onClose={() => setOpen(false)} />}
    </>
  );
}

/** Shows a run that was just queued. */
export function useShowRun(): (queued: { run_id: string }) => Promise<void> {
  const params = { job_id: useJob().id };
  const navigate = useNavigate();
  return ({ run_id }) => navigate({ to: "/jobs/$job_id/runs", params, search: { run: run_id } });
}

function RunNowDialog({ onClose }: { onClose: () => void }): ReactNode {
  const job = useJob();
  const showRun = useShowRun();
  const [name, setName] = useState("");
  const [span, setSpan] = useState("");
  const expiry = timeAfter(span, useNow());
  const isWrong = span.trim() !== "" && expiry === null;
  const run = useAction(
    () =>
      api.runJob({
        params: { job_id: job.id },
        body: { name: name.trim() || undefined, expires_at: timeAfter(span, unixSeconds(systemClock)) },
      }),
    (queued) => {
      onClose();
      return showRun(queued);
    },
  );
  return (
    <Dialog title="Run now" onClose={onClose}>
      <Form action={run} submit="Start backup" disabled={isWrong} onCancel={onClose}>
        {job.source && (
          <p>
            <strong>
              <NodeName id={job.source.node_id} />
            </strong>{" "}
            backs up{" "}
            <code>
              <UserText>{job.source.path}</UserText>
            </code>{" "}
            now, or as soon as it is online.
          </p>
        )}
        <TextField label="Name (optional)" maxLength={200} value={name} onChange={setName} />
        {job.snapmgmt.type !== "manual" && (
          <TextField
            label="Expires after (optional)"
            placeholder="30 days"
            hint={
              expiry === null
                ? "Without it, the retention policy decides."
                : `It stays until ${formatDateTime(expiry)}, and then goes even if it is the only one.`
            }
            error={isWrong ? 'Enter a span such as "12h", "30 days" or "6 months".' : undefined}
            value={span}
            onChange={setSpan}
          />
        )}
      </Form>
    </Dialog>
  );
}
