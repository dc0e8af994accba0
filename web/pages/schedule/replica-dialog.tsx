import "../retention/retention.css";
import { type ReactNode, useState } from "react";
import { type Replica, replica as replicaSchema, type SnapFilter } from "../../../core/plan/schema.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { Dialog } from "../../ui/dialog.tsx";
import { countOf, fieldErrorsOf } from "../../ui/field-errors.ts";
import { SelectField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { Notice } from "../../ui/notice.tsx";
import { keyed, Rows } from "../../ui/rows.tsx";
import { toast } from "../../ui/toast.tsx";
import { usePolicyEditor } from "../retention/editor.ts";
import { PolicyFields } from "../retention/policy-fields.tsx";
import { type Destination, DestinationFields } from "../targets/parts.tsx";
import { filterWords } from "./words.ts";

interface FilterDraft {
  type: SnapFilter["type"];
  regex: string;
}

interface ReplicaDialogProps {
  /** One of the job's, or the start of a new one. */
  replica: Replica;
  onClose: () => void;
}

export function ReplicaDialog({ replica, onClose }: ReplicaDialogProps): ReactNode {
  const job = useJob();
  const [isNew] = useState(!job.replicas.some(({ target_id }) => target_id === replica.target_id));
  const others = job.replicas.filter(({ target_id }) => isNew || target_id !== replica.target_id);
  const [destination, setDestination] = useState<Destination>({
    target_id: replica.target_id,
    format: replica.format,
  });
  const [filters, setFilters] = useState(() => {
    const given: SnapFilter[] =
      replica.snap_filters.length > 0 ? replica.snap_filters : [{ type: "snapmgmt" }];
    return keyed<FilterDraft>(given.map((filter) => ({ regex: "", ...filter })));
  });
  const [months, setMonths] = useState(String(replica.hard_expiry_months ?? ""));
  const editor = usePolicyEditor(replica.retention);
  const checked = replicaSchema.safeParse({
    ...destination,
    snap_filters: filters.map(({ type, regex }) => (type === "regex" ? { type, regex } : { type })),
    retention: editor.policy,
    hard_expiry_months: months.trim() === "" ? null : countOf(months),
  });
  const errors = fieldErrorsOf(checked.error);
  const changed = editor.policy && checked.data;
  const save = useAction(
    (saved: Replica) => {
      const replicas = isNew
        ? [...job.replicas, saved]
        : job.replicas.map((each) => (others.includes(each) ? each : saved));
      return api.updateJob({ params: { job_id: job.id }, body: { replicas } });
    },
    () => {
      toast("Replica saved.");
      onClose();
    },
  );

  return (
    <Dialog drawer title={isNew ? "Add replica" : "Edit replica"} onClose={onClose}>
      <Form
        action={{ ...save, mutate: () => changed && save.mutate(changed) }}
        submit="Save replica"
        disabled={!changed}
        onCancel={onClose}
        byButtonOnly
      >
        <DestinationFields
          value={destination}
          taken={[job.target_id, ...others.map(({ target_id }) => target_id)]}
          encrypted={job.encryption !== null}
          onChange={setDestination}
        />
        <div className="form-part">
          <h3>What is sent</h3>
          <p className="field-hint">A snapshot is sent if any filter takes it.</p>
          <Rows<FilterDraft>
            noun="filter"
            rows={filters}
            blank={{ type: "regex", regex: "^manual_" }}
            least={1}
            most={20}
            onChange={setFilters}
          >
            {(filter, change, index) => (
              <>
                <SelectField
                  label="Takes"
                  className="wide"
                  options={filterWords(job)}
                  value={filter.type}
                  onChange={(type) => change({ type })}
                />
                {filter.type === "regex" && (
                  <TextField
                    label="Regular expression"
                    className="mono wide"
                    spellCheck={false}
                    error={errors[`snap_filters.${index}.regex`]}
                    value={filter.regex}
                    onChange={(regex) => change({ regex })}
                  />
                )}
              </>
            )}
          </Rows>
        </div>
        <div className="form-part">
          <h3>What stays there</h3>
          <p className="field-hint">
            {job.snapmgmt.type === "tiered" &&
              "Tiers keep their own counts, and this policy covers the rest. "}
            It counts back from the newest copy, so time alone deletes nothing.
          </p>
        </div>
        <PolicyFields {...editor} withoutLimits />
        <div className="form-part">
          <TextField
            label="Hard expiry (months)"
            inputMode="numeric"
            placeholder="Never"
            error={errors.hard_expiry_months}
            value={months}
            onChange={setMonths}
          />
          {months.trim() !== "" && (
            <Notice tone="warn">
              Each copy there is destroyed this long after its backup, even the last one, unless it is pinned.
            </Notice>
          )}
        </div>
      </Form>
    </Dialog>
  );
}
