import { Plus, X } from "lucide-react";
import type { ReactNode } from "react";
import { Button, IconButton } from "../../ui/button.tsx";
import { CheckField, SelectField, TextAreaField, TextField } from "../../ui/fields.tsx";
import { TimeZoneField } from "../../ui/time-zone-field.tsx";
import {
  KEEP_FIELD_NAMES,
  KEEP_FIELDS,
  newRule,
  type PolicyDraft,
  type RuleDraft,
  type TextFieldName,
} from "./draft.ts";

const RULE_TYPES: Record<RuleDraft["type"], string> = {
  grid: "Grid of time buckets",
  last_n: "Latest with a name",
  regex: "All with a name",
  not_replicated: "Not yet replicated",
};

interface Binding {
  value: string;
  error: string | undefined;
  onChange: (value: string) => void;
}

interface PolicyFieldsProps {
  draft: PolicyDraft;
  errors: Record<string, string>;
  onChange: (draft: PolicyDraft) => void;
  /** For a replica, whose deletes count against the limits of the job's own policy. */
  withoutLimits?: boolean;
}

export function PolicyFields({ draft, errors, onChange, withoutLimits }: PolicyFieldsProps): ReactNode {
  const keepsNothing = draft.rules.length === 0 && KEEP_FIELD_NAMES.every((field) => draft[field] === "");
  /** Whoever writes the first rule means it to apply. */
  const enabled = draft.enabled || keepsNothing;
  const bind = (field: TextFieldName, more: Partial<PolicyDraft> = {}): Binding => ({
    value: draft[field],
    error: errors[field],
    onChange: (value) => onChange({ ...draft, ...more, [field]: value }),
  });
  const addRule = (): void =>
    onChange({ ...draft, enabled, rules: [...draft.rules, newRule((draft.rules.at(-1)?.key ?? 0) + 1)] });

  return (
    <>
      <CheckField
        label="Delete snapshots that no rule keeps"
        hint={
          errors.enabled ? (
            <span className="field-error">{errors.enabled}</span>
          ) : (
            "Pins and the newest good one always stay."
          )
        }
        checked={draft.enabled}
        onChange={(checked) => onChange({ ...draft, enabled: checked })}
      />
      <div className="form-part">
        <h3>Keep</h3>
        <div className="policy-counts">
          {KEEP_FIELD_NAMES.map((field) => (
            <TextField
              key={field}
              label={KEEP_FIELDS[field]}
              inputMode="numeric"
              placeholder="Off"
              autoComplete="off"
              {...bind(field, { enabled })}
            />
          ))}
        </div>
        <p className="field-hint">
          For example, Daily 7 keeps the newest snapshot from each of the last 7 days that have one.
        </p>
        <TimeZoneField {...bind("time_zone")} />
        {draft.rules.map((rule, index) => (
          <RuleFields
            key={rule.key}
            rule={rule}
            number={index + 1}
            errorOf={(field) => errors[`rules.${index}.${field}`]}
            onChange={(changed) => onChange({ ...draft, rules: draft.rules.with(index, changed) })}
            onRemove={() => onChange({ ...draft, rules: draft.rules.toSpliced(index, 1) })}
          />
        ))}
        {errors.rules && <p className="field-error">{errors.rules}</p>}
        <div>
          <Button small icon={Plus} onClick={addRule}>
            Add a grid or name rule
          </Button>
        </div>
      </div>
      {!withoutLimits && (
        <div className="form-part">
          <h3>Delete at most</h3>
          <div className="policy-limits">
            <TextField label="Per pass" inputMode="numeric" {...bind("max_delete_per_tick")} />
            <TextField label="Per day" inputMode="numeric" {...bind("max_delete_per_day")} />
          </div>
        </div>
      )}
    </>
  );
}

interface RuleFieldsProps {
  rule: RuleDraft;
  number: number;
  errorOf: (field: string) => string | undefined;
  onChange: (rule: RuleDraft) => void;
  onRemove: () => void;
}

function RuleFields({ rule, number, errorOf, onChange, onRemove }: RuleFieldsProps): ReactNode {
  const bind = (field: "grid" | "count" | "regex"): Binding => ({
    value: rule[field],
    error: errorOf(field),
    onChange: (value) => onChange({ ...rule, [field]: value }),
  });
  return (
    <fieldset className="policy-rule" aria-label={`Rule ${number}`}>
      <SelectField
        label="Rule"
        options={RULE_TYPES}
        value={rule.type}
        onChange={(type) => onChange({ ...rule, type })}
      />
      <IconButton icon={X} label="Remove rule" onClick={onRemove} />
      {rule.type === "grid" && (
        <TextAreaField
          rows={2}
          label="Grid"
          hint="24x1h is 24 buckets of an hour. Each keeps its oldest snapshot."
          className="mono"
          spellCheck={false}
          {...bind("grid")}
        />
      )}
      {rule.type === "last_n" && <TextField label="How many" inputMode="numeric" {...bind("count")} />}
      {rule.type === "not_replicated" ? (
        <p className="field-hint">Keeps every snapshot that a replica still lacks.</p>
      ) : (
        <TextField
          label="Name matches"
          className="mono"
          placeholder={rule.type === "regex" ? "^release-" : "Any name"}
          hint="A regular expression."
          spellCheck={false}
          {...bind("regex")}
        />
      )}
      {rule.type === "regex" && (
        <CheckField
          label="Keep those that do not match instead"
          checked={rule.negate}
          onChange={(negate) => onChange({ ...rule, negate })}
        />
      )}
    </fieldset>
  );
}
