import "./schedule.css";
import { Link } from "@tanstack/react-router";
import { type ReactNode, useState } from "react";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useCanEditJob, useJob } from "../../api/jobs.ts";
import { Badge } from "../../ui/badge.tsx";
import { Form } from "../../ui/form.tsx";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { toast } from "../../ui/toast.tsx";
import { VerificationCard } from "../verify/card.tsx";
import { checkTimetable, draftOfTimetable, type TimetableDraft } from "./draft.ts";
import { NextRuns } from "./next-runs.tsx";
import { Replicas } from "./replicas.tsx";
import { TimetableFacts, TimetableFields } from "./timetable.tsx";

export function SchedulePage(): ReactNode {
  const job = useJob();
  const params = { job_id: job.id };
  const editable = useCanEditJob();
  // Until the person types, the form follows what is saved.
  const [edited, setEdited] = useState<TimetableDraft>();
  const draft = edited ?? draftOfTimetable(job);
  const { timetable, errors } = checkTimetable(draft);
  const unsaved =
    JSON.stringify(timetable) !== JSON.stringify(checkTimetable(draftOfTimetable(job)).timetable);
  const discard = (): void => setEdited(undefined);
  const save = useAction(
    () => api.updateJob({ params, body: { ...timetable } }),
    () => {
      discard();
      toast("Schedule saved.");
    },
  );
  const mayDelete =
    unsaved && job.snapshot_count > 0 && draft.type !== "manual" && job.snapmgmt.type !== "plain";

  return (
    <>
      {!job.source && (
        <Notice
          title="No backup runs on a schedule until the job has a source on a node"
          action={
            editable && (
              <Link to="/jobs/$job_id/settings" params={params} className="button small">
                Choose a source
              </Link>
            )
          }
        >
          Backups from commands and browsers are still replicated.
        </Notice>
      )}
      <div className="schedule">
        <Card title="Snapshots" actions={unsaved && <Badge label="Unsaved" tone="warn" />}>
          {editable ? (
            <Form
              action={save}
              submit="Save schedule"
              disabled={!timetable || !unsaved}
              onCancel={unsaved ? discard : undefined}
              byButtonOnly
            >
              <TimetableFields draft={draft} errors={errors} onChange={setEdited} />
              {mayDelete && (
                <Notice tone="warn">
                  This can change which snapshots stay. It first acts at the next backup or in an hour, and
                  until then Retention shows what will go.
                </Notice>
              )}
            </Form>
          ) : (
            <TimetableFacts {...job} />
          )}
        </Card>
        <NextRuns timetable={timetable} />
      </div>
      <Replicas />
      <VerificationCard />
    </>
  );
}
