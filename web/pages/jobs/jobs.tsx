import { useNavigate } from "@tanstack/react-router";
import { Plus, SearchX } from "lucide-react";
import { type ReactNode, useState } from "react";
import { DEFAULT_JOB_SETTINGS } from "../../../core/api/schemas/jobs.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useJobs } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { PageHeader } from "../../ui/page.tsx";
import { EmptyState, Loaded } from "../../ui/states.tsx";
import { draftOfJob, JobFields, settingsOfDraft } from "./fields.tsx";
import { hasRepeatedPath } from "./path-filters.tsx";
import { JobsTable, NoJobs } from "./table.tsx";

export function JobsPage(): ReactNode {
  const query = useJobs();
  const [filter, setFilter] = useState("");
  const [creating, setCreating] = useState(false);
  const matches =
    query.data?.filter((job) => job.name.toLowerCase().includes(filter.trim().toLowerCase())) ?? [];
  return (
    <>
      <PageHeader
        title="Jobs"
        actions={
          useCan("manage") && (
            <Button variant="primary" icon={Plus} onClick={() => setCreating(true)}>
              New job
            </Button>
          )
        }
      >
        Each job is one source, with its snapshots and its retention policy.
      </PageHeader>
      <Loaded query={query}>
        {(jobs) =>
          jobs.length === 0 ? (
            <NoJobs />
          ) : (
            <>
              <div className="filters">
                <TextField
                  label="Filter"
                  type="search"
                  placeholder="Part of a job's name"
                  value={filter}
                  onChange={setFilter}
                />
              </div>
              {matches.length > 0 ? (
                <JobsTable jobs={matches} />
              ) : (
                <EmptyState icon={SearchX} title="No job matches" />
              )}
            </>
          )
        }
      </Loaded>
      {creating && <NewJob onClose={() => setCreating(false)} />}
    </>
  );
}

function NewJob({ onClose }: { onClose: () => void }): ReactNode {
  const navigate = useNavigate();
  const [draft, setDraft] = useState(() => draftOfJob({ name: "", ...DEFAULT_JOB_SETTINGS }));
  const create = useAction(
    () => api.createJob({ body: settingsOfDraft(draft) }),
    (job) =>
      navigate({
        to: job.source ? "/jobs/$job_id/schedule" : "/jobs/$job_id/snapshots",
        params: { job_id: job.id },
      }),
  );
  return (
    <Dialog title="New job" onClose={onClose}>
      <Form action={create} submit="Create job" disabled={hasRepeatedPath(draft.filters)} onCancel={onClose}>
        <JobFields draft={draft} onChange={setDraft} />
        <p className="field-hint">The job starts with the organization's default retention policy.</p>
      </Form>
    </Dialog>
  );
}
