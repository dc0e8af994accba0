import type { ReactNode } from "react";
import type { JobSettings } from "../../../core/api/schemas/jobs.ts";
import { TextAreaField, TextField } from "../../ui/fields.tsx";
import { AllowedFolders, NodeSelect } from "../nodes/parts.tsx";
import { type Destination, DestinationFields } from "../targets/parts.tsx";
import { filtersOfRows, PathFilterFields, type PathFilters, rowsOfFilters } from "./path-filters.tsx";

type Typed = "excludes" | "undo_hours" | "overdue_after_hours" | "run_retention_days";
type NamedSettings = Pick<JobSettings, Typed | "source" | "target_id" | "format" | "filesystems"> & {
  name: string;
};
type TextFieldName = Typed | "name" | "node_id" | "path";
type JobDraft = Record<TextFieldName, string> & Destination & { filters: PathFilters };

export function draftOfJob(job: NamedSettings): JobDraft {
  return {
    name: job.name,
    node_id: job.source?.node_id ?? "",
    path: job.source?.path ?? "",
    target_id: job.target_id,
    format: job.format,
    filters: rowsOfFilters(job.filesystems),
    excludes: job.excludes.join("\n"),
    undo_hours: String(job.undo_hours),
    overdue_after_hours: String(job.overdue_after_hours ?? ""),
    run_retention_days: String(job.run_retention_days),
  };
}

export function settingsOfDraft(draft: JobDraft): NamedSettings {
  return {
    name: draft.name,
    source: draft.node_id === "" ? null : { node_id: draft.node_id, path: draft.path },
    target_id: draft.target_id,
    format: draft.format,
    filesystems: filtersOfRows(draft.filters),
    excludes: draft.excludes.split("\n").filter((line) => line.trim() !== ""),
    undo_hours: Number(draft.undo_hours),
    overdue_after_hours: draft.overdue_after_hours === "" ? null : Number(draft.overdue_after_hours),
    run_retention_days: Number(draft.run_retention_days),
  };
}

/** Only these are sent, so that a source on a revoked node does not stand in the way of another change. */
export function changedSettings(before: JobDraft, after: JobDraft): Partial<NamedSettings> {
  const earlier = new Map(Object.entries(settingsOfDraft(before)));
  const changes = Object.entries(settingsOfDraft(after)).filter(
    ([field, value]) => JSON.stringify(value) !== JSON.stringify(earlier.get(field)),
  );
  return Object.fromEntries(changes);
}

export function JobFields({
  draft,
  replicas = [],
  encrypted,
  onChange,
}: {
  draft: JobDraft;
  replicas?: JobSettings["replicas"];
  encrypted: boolean;
  onChange: (draft: JobDraft) => void;
}): ReactNode {
  const bind = (field: TextFieldName): { value: string; onChange: (value: string) => void } => ({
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
      <div className="fields">
        <NodeSelect
          label="Source"
          hint={draft.node_id === "" ? "For a schedule, choose a node." : "Its agent makes the backups."}
          none="Commands and browsers"
          {...bind("node_id")}
        />
        {draft.node_id !== "" && (
          <TextField
            label="Folder"
            hint={<AllowedFolders nodeId={draft.node_id} />}
            className="mono"
            required
            spellCheck={false}
            {...bind("path")}
          />
        )}
      </div>
      <DestinationFields
        value={draft}
        taken={replicas.map(({ target_id }) => target_id)}
        encrypted={encrypted}
        sourceNodeId={draft.node_id}
        onChange={(destination) => onChange({ ...draft, ...destination })}
      />
      {draft.format !== "volume_v1" && (
        <>
          <TextAreaField
            label="Leave out"
            hint="One .gitignore pattern a line, such as *.tmp."
            className="mono"
            rows={3}
            spellCheck={false}
            {...bind("excludes")}
          />
          <PathFilterFields rows={draft.filters} onChange={(filters) => onChange({ ...draft, filters })} />
        </>
      )}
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
