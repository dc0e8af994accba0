import type { ReactNode } from "react";
import type { JobSettings } from "../../../core/api/schemas/jobs.ts";
import { TextAreaField, TextField } from "../../ui/fields.tsx";

type NamedSettings = Pick<
  JobSettings,
  "excludes" | "undo_hours" | "overdue_after_hours" | "run_retention_days"
> & { name: string };
type JobDraft = Record<keyof NamedSettings, string>;

export function draftOfJob(job: NamedSettings): JobDraft {
  return {
    name: job.name,
    excludes: job.excludes.join("\n"),
    undo_hours: String(job.undo_hours),
    overdue_after_hours: String(job.overdue_after_hours ?? ""),
    run_retention_days: String(job.run_retention_days),
  };
}

export function settingsOfDraft(draft: JobDraft): NamedSettings {
  return {
    name: draft.name,
    excludes: draft.excludes.split("\n").filter((line) => line.trim() !== ""),
    undo_hours: Number(draft.undo_hours),
    overdue_after_hours: draft.overdue_after_hours === "" ? null : Number(draft.overdue_after_hours),
    run_retention_days: Number(draft.run_retention_days),
  };
}

export function JobFields({
  draft,
  onChange,
}: {
  draft: JobDraft;
  onChange: (draft: JobDraft) => void;
}): ReactNode {
  const bind = (field: keyof JobDraft): { value: string; onChange: (value: string) => void } => ({
    value: draft[field],
    onChange: (value) => onChange({ ...draft, [field]: value }),
  });
  return (
    <>
      <TextField
        label="Name"
        hint="The command finds the job by this name."
        required
        maxLength={200}
        {...bind("name")}
      />
      <TextAreaField
        label="Leave out"
        hint="One .gitignore pattern a line, such as *.tmp. With none, everything is backed up."
        className="mono"
        rows={3}
        spellCheck={false}
        {...bind("excludes")}
      />
      <div className="fields">
        <TextField
          label="Undo window (hours)"
          hint="Every delete waits this long."
          type="number"
          required
          min={0}
          step="any"
          {...bind("undo_hours")}
        />
        <TextField
          label="Overdue after (hours)"
          hint="Without a backup. Empty: never."
          type="number"
          min={0}
          step="any"
          {...bind("overdue_after_hours")}
        />
        <TextField
          label="Keep run records (days)"
          hint="Snapshots are not affected."
          type="number"
          required
          min={1}
          {...bind("run_retention_days")}
        />
      </div>
    </>
  );
}
