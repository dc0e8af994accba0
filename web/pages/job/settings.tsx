import { type ReactNode, useState } from "react";
import { formatCount } from "../../../core/units.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useCanEditJob, useJob } from "../../api/jobs.ts";
import { Button } from "../../ui/button.tsx";
import { Facts } from "../../ui/figures.tsx";
import { Form } from "../../ui/form.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { UserText } from "../../ui/text.tsx";
import { toast } from "../../ui/toast.tsx";
import { EncryptionCard } from "../encryption/card.tsx";
import { changedSettings, draftOfJob, JobFields } from "../jobs/fields.tsx";
import { hasRepeatedPath } from "../jobs/path-filters.tsx";
import { NodeName } from "../nodes/parts.tsx";
import { FORMATS } from "../snapshots/words.ts";
import { TargetName } from "../targets/parts.tsx";
import { DeleteJobDialog } from "./delete.tsx";
import { IgnoresCard } from "./ignores.tsx";
import { ScanCard } from "./scan.tsx";
import { YamlDialog } from "./yaml.tsx";

export function JobSettingsPage(): ReactNode {
  const job = useJob();
  const editable = useCanEditJob();
  const [showsYaml, setShowsYaml] = useState(false);
  const [deleting, setDeleting] = useState(false);
  return (
    <div className="columns">
      <Card title="Settings">
        {job.undo_lowered_at !== null && job.effective_undo_hours > job.undo_hours && (
          <Notice>
            The earlier undo window of {formatCount(job.effective_undo_hours, "hour")} holds until{" "}
            {formatDateTime(job.undo_lowered_at)}.
          </Notice>
        )}
        {editable ? <SettingsForm /> : <SettingsFacts />}
      </Card>
      <div className="stack">
        <Card
          title="About"
          actions={
            <Button small onClick={() => setShowsYaml(true)}>
              Show as YAML
            </Button>
          }
        >
          <Facts
            facts={{
              "Job id": <code>{job.id}</code>,
              Created: formatDateTime(job.created_at),
            }}
          />
        </Card>
        {job.encryption && <EncryptionCard />}
        {job.format !== "volume_v1" && <IgnoresCard />}
        {editable && <ScanCard />}
        {editable && (
          <Card
            title="Archive or delete"
            description="Stop backups to this job, and choose what becomes of its snapshots."
          >
            <div>
              <Button variant="danger" onClick={() => setDeleting(true)}>
                Delete job
              </Button>
            </div>
          </Card>
        )}
      </div>
      {showsYaml && <YamlDialog onClose={() => setShowsYaml(false)} />}
      {deleting && <DeleteJobDialog onClose={() => setDeleting(false)} />}
    </div>
  );
}

function SettingsForm(): ReactNode {
  const job = useJob();
  // Not the job as it is now, or saving would undo what someone else has changed since.
  const [base, setBase] = useState(() => draftOfJob(job));
  const [draft, setDraft] = useState(base);
  const save = useAction(
    async () => {
      await api.updateJob({ params: { job_id: job.id }, body: changedSettings(base, draft) });
      setBase(draft);
    },
    () => toast("Settings saved."),
  );
  return (
    <Form action={save} submit="Save settings" disabled={hasRepeatedPath(draft.filters)}>
      <JobFields
        draft={draft}
        replicas={job.replicas}
        encrypted={job.encryption !== null}
        onChange={setDraft}
      />
    </Form>
  );
}

function SettingsFacts(): ReactNode {
  const job = useJob();
  const filters = Object.entries(job.filesystems).map(
    ([path, included]) => `${included ? "Back up" : "Leave out"} ${path}`,
  );
  return (
    <Facts
      facts={{
        Source: job.source ? (
          <>
            <code>
              <UserText>{job.source.path}</UserText>
            </code>{" "}
            on <NodeName id={job.source.node_id} />
          </>
        ) : (
          "Commands and browsers"
        ),
        Target: <TargetName id={job.target_id} />,
        Format: FORMATS[job.format],
        "Path filters": filters.length > 0 && <UserText>{filters.join("; ")}</UserText>,
        "Left out":
          job.excludes.length === 0 ? (
            "Nothing"
          ) : (
            <code>
              <UserText>{job.excludes.join("  ")}</UserText>
            </code>
          ),
        "Undo window": job.undo_hours === 0 ? "None" : formatCount(job.undo_hours, "hour"),
        "Overdue after":
          job.overdue_after_hours === null ? "Never" : formatCount(job.overdue_after_hours, "hour"),
        "Run records kept": formatCount(job.run_retention_days, "day"),
      }}
    />
  );
}
