import { ShieldCheck } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Job } from "../../../core/api/schemas/jobs.ts";
import { DEFAULT_READ_PERCENT, verifySchedule } from "../../../core/api/schemas/verify.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useCanEditJob, useJob } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { Button } from "../../ui/button.tsx";
import { countOf, fieldErrorsOf } from "../../ui/field-errors.ts";
import { TextField } from "../../ui/fields.tsx";
import { Facts } from "../../ui/figures.tsx";
import { Form } from "../../ui/form.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { Card } from "../../ui/page.tsx";
import { UserText } from "../../ui/text.tsx";
import { toast } from "../../ui/toast.tsx";
import { VerifyDialog } from "./dialog.tsx";

export function VerificationCard(): ReactNode {
  const job = useJob();
  const canVerify = useCan("manage") && job.snapshot_count > 0;
  const editable = useCanEditJob();
  const [verifying, setVerifying] = useState(false);
  return (
    <Card
      title="Verification"
      description="Checks that every snapshot is still whole. Each time reads the next share of the data."
      actions={
        canVerify && (
          <Button small icon={ShieldCheck} onClick={() => setVerifying(true)}>
            Verify now
          </Button>
        )
      }
    >
      {editable ? (
        <VerificationForm job={job} />
      ) : (
        <Facts
          facts={{
            Runs: job.verify ? <UserText>{job.verify.schedule}</UserText> : "Only on demand",
            Reads: job.verify && `${job.verify.read_percent}% of the data`,
            Next: job.next_verify_at !== null && formatDateTime(job.next_verify_at),
          }}
        />
      )}
      {verifying && <VerifyDialog onClose={() => setVerifying(false)} />}
    </Card>
  );
}

function VerificationForm({ job }: { job: Job }): ReactNode {
  // A field follows the job until a person types in it, so saving one undoes no change to the other.
  const [edited, setEdited] = useState<{ schedule?: string; percent?: string }>({});
  const schedule = edited.schedule ?? job.verify?.schedule ?? "";
  const percent = edited.percent ?? String(job.verify?.read_percent ?? DEFAULT_READ_PERCENT);
  const parsed = schedule.trim()
    ? verifySchedule.safeParse({ schedule, read_percent: countOf(percent) })
    : undefined;
  const verify = parsed?.data ?? null;
  const errors = fieldErrorsOf(parsed?.error);
  const save = useAction(
    () => api.updateJob({ params: { job_id: job.id }, body: { verify } }),
    () => {
      toast("Verification saved.");
      setEdited({});
    },
  );
  const isUnchanged = JSON.stringify(verify) === JSON.stringify(job.verify);
  const next =
    isUnchanged && job.next_verify_at !== null ? `Next: ${formatDateTime(job.next_verify_at)}.` : "";
  return (
    <Form action={save} submit="Save verification" disabled={parsed?.success === false || isUnchanged}>
      <TextField
        label="When to verify"
        placeholder="every sunday at 4 AM"
        hint={next || "A cron expression, an interval or a phrase. Leave it empty to verify only on demand."}
        error={errors.schedule}
        value={schedule}
        onChange={(text) => setEdited({ ...edited, schedule: text })}
      />
      <TextField
        label="Percent of the data to read"
        inputMode="numeric"
        hint={coverageOf(countOf(percent))}
        error={errors.read_percent}
        value={percent}
        onChange={(text) => setEdited({ ...edited, percent: text })}
      />
    </Form>
  );
}

function coverageOf(percent: number): string {
  if (!(percent > 0)) return "With 0, missing data is found, but altered data is not.";
  return percent >= 100 ? "All of it, each time." : `All of it is read in ${Math.ceil(100 / percent)} runs.`;
}
