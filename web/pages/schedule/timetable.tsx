import type { ReactNode } from "react";
import type { Snapmgmt } from "../../../core/plan/schema.ts";
import type { FieldErrors } from "../../ui/field-errors.ts";
import { ChoiceField, TextField } from "../../ui/fields.tsx";
import { Facts } from "../../ui/figures.tsx";
import { Rows } from "../../ui/rows.tsx";
import { Table } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { TimeZoneField } from "../../ui/time-zone-field.tsx";
import type { TierDraft, Timetable, TimetableDraft } from "./draft.ts";

const TYPES: Record<Snapmgmt["type"], { label: string; hint: string }> = {
  plain: { label: "Plain", hint: "At most one schedule. The retention policy decides what stays." },
  tiered: { label: "Tiered", hint: "Several schedules, each with its own counts here and on replicas." },
  ondemand: { label: "On demand", hint: "Only when asked. Each snapshot can have its own expiry." },
  manual: { label: "Manual", hint: "Nothing is scheduled, replicated or deleted by itself." },
};

const FORMS = 'Such as "every day at 3 AM", "10m" or "30 2 * * 1-5".';

interface TimetableFieldsProps {
  draft: TimetableDraft;
  errors: FieldErrors;
  onChange: (draft: TimetableDraft) => void;
}

export function TimetableFields({ draft, errors, onChange }: TimetableFieldsProps): ReactNode {
  const change = (fields: Partial<TimetableDraft>): void => onChange({ ...draft, ...fields });
  return (
    <>
      <ChoiceField
        legend="Snapshot management"
        options={TYPES}
        value={draft.type}
        onChange={(type) => change({ type })}
      />
      {draft.type === "plain" && (
        <TextField
          label="Schedule"
          hint={FORMS}
          placeholder="None"
          spellCheck={false}
          error={errors["snapmgmt.schedule"]}
          value={draft.schedule}
          onChange={(schedule) => change({ schedule })}
        />
      )}
      {draft.type === "tiered" && <TierFields {...{ draft, errors, onChange }} />}
      {(draft.type === "plain" || draft.type === "tiered") && (
        <div className="fields">
          <TimeZoneField
            error={errors.time_zone}
            value={draft.time_zone}
            onChange={(time_zone) => change({ time_zone })}
          />
          <TextField
            label="Name prefix (optional)"
            spellCheck={false}
            error={errors["snapmgmt.prefix"]}
            value={draft.prefix}
            onChange={(prefix) => change({ prefix })}
          />
        </div>
      )}
    </>
  );
}

function TierFields({ draft, errors, onChange }: TimetableFieldsProps): ReactNode {
  return (
    <div className="form-part">
      <h3>Tiers</h3>
      <p className="field-hint">
        A tier keeps its newest snapshots: so many on the job's own target, and so many on each replica. With
        0 here, each stays only until it is replicated. With 0 on replicas, none is sent.
      </p>
      <Rows<TierDraft>
        noun="tier"
        rows={draft.tiers}
        blank={{ name: "weekly", cron: "every sunday at 3 AM", local: "4", remote: "20" }}
        least={1}
        most={20}
        onChange={(tiers) => onChange({ ...draft, tiers })}
      >
        {(tier, change, index) => {
          const errorOf = (field: string): string | undefined => errors[`snapmgmt.tiers.${index}.${field}`];
          return (
            <>
              <TextField
                label="Name"
                error={errorOf("name")}
                value={tier.name}
                onChange={(name) => change({ name })}
              />
              <TextField
                label="Schedule"
                className="wide"
                spellCheck={false}
                error={errorOf("cron")}
                value={tier.cron}
                onChange={(cron) => change({ cron })}
              />
              <TextField
                label="Keep here"
                inputMode="numeric"
                error={errorOf("keep.local") ?? (errorOf("keep") && "Keep some here or on replicas.")}
                value={tier.local}
                onChange={(local) => change({ local })}
              />
              <TextField
                label="On replicas"
                inputMode="numeric"
                error={errorOf("keep.remote")}
                value={tier.remote}
                onChange={(remote) => change({ remote })}
              />
            </>
          );
        }}
      </Rows>
    </div>
  );
}

/** For someone who may not change it. */
export function TimetableFacts({ snapmgmt, time_zone }: Timetable): ReactNode {
  const { label, hint } = TYPES[snapmgmt.type];
  return (
    <>
      <Facts
        facts={{
          Management: `${label}. ${hint}`,
          Schedule: snapmgmt.type === "plain" && <UserText>{snapmgmt.schedule ?? "None"}</UserText>,
          "Time zone": "prefix" in snapmgmt && time_zone,
          "Name prefix": "prefix" in snapmgmt && snapmgmt.prefix && <UserText>{snapmgmt.prefix}</UserText>,
        }}
      />
      {snapmgmt.type === "tiered" && (
        <Table
          label="Tiers"
          items={snapmgmt.tiers}
          keyOf={({ name }) => name}
          columns={[
            { title: "Tier", kind: "main", cell: ({ name }) => <UserText>{name}</UserText> },
            { title: "Schedule", kind: "wide", cell: ({ cron }) => <UserText>{cron}</UserText> },
            { title: "Keep here", kind: "number", cell: ({ keep }) => keep.local },
            { title: "On replicas", kind: "number", cell: ({ keep }) => keep.remote },
          ]}
        />
      )}
    </>
  );
}
