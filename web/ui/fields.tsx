import { type ComponentProps, type ReactNode, useId } from "react";

interface Labelled {
  label: string;
  hint?: ReactNode;
  error?: string;
}

interface Wiring {
  id: string;
  "aria-describedby": string | undefined;
  "aria-invalid": true | undefined;
}

type Controlled<Tag extends "input" | "textarea" | "select", Value = string> = Labelled &
  Omit<ComponentProps<Tag>, "value" | "onChange"> & { value: Value; onChange: (value: Value) => void };

function Field({
  label,
  hint,
  error,
  control,
}: Labelled & { control: (wiring: Wiring) => ReactNode }): ReactNode {
  const id = useId();
  const note = error ?? hint;
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {control({
        id,
        "aria-describedby": note ? `${id}-note` : undefined,
        "aria-invalid": error ? true : undefined,
      })}
      {note && (
        <p id={`${id}-note`} className={error ? "field-error" : "field-hint"}>
          {note}
        </p>
      )}
    </div>
  );
}

export function TextField({ label, hint, error, onChange, ...props }: Controlled<"input">): ReactNode {
  return (
    <Field
      {...{ label, hint, error }}
      control={(wiring) => (
        <input {...wiring} {...props} onChange={(event) => onChange(event.target.value)} />
      )}
    />
  );
}

export function TextAreaField({ label, hint, error, onChange, ...props }: Controlled<"textarea">): ReactNode {
  return (
    <Field
      {...{ label, hint, error }}
      control={(wiring) => (
        <textarea {...wiring} {...props} onChange={(event) => onChange(event.target.value)} />
      )}
    />
  );
}

/** `options` maps each value to its text. */
export function SelectField<Value extends string>({
  label,
  hint,
  error,
  options,
  onChange,
  ...props
}: Controlled<"select", Value> & { options: Record<Value, string> }): ReactNode {
  return (
    <Field
      {...{ label, hint, error }}
      control={(wiring) => (
        <select {...wiring} {...props} onChange={(event) => onChange(event.target.value as Value)}>
          {Object.entries<string>(options).map(([value, text]) => (
            <option key={value} value={value}>
              {text}
            </option>
          ))}
        </select>
      )}
    />
  );
}

type CheckProps = Omit<ComponentProps<"input">, "onChange"> & {
  label: ReactNode;
  hint?: ReactNode;
  onChange: (checked: boolean) => void;
};

/** A checkbox, or with `type="radio"` a radio button. */
export function CheckField({ label, hint, onChange, ...props }: CheckProps): ReactNode {
  const id = useId();
  return (
    <div className="check">
      <input
        type="checkbox"
        id={id}
        aria-describedby={hint ? `${id}-note` : undefined}
        {...props}
        onChange={(event) => onChange(event.target.checked)}
      />
      <label htmlFor={id}>{label}</label>
      {hint && (
        <p id={`${id}-note`} className="field-hint">
          {hint}
        </p>
      )}
    </div>
  );
}

interface ChoiceProps<Value extends string> {
  legend: string;
  options: Partial<Record<Value, { label: string; hint: ReactNode }>>;
  value: Value;
  onChange: (value: Value) => void;
}

/** Radio buttons, for a choice whose options need explaining. */
export function ChoiceField<Value extends string>({
  legend,
  options,
  value,
  onChange,
}: ChoiceProps<Value>): ReactNode {
  const name = useId();
  return (
    <fieldset className="choices">
      <legend>{legend}</legend>
      {(Object.keys(options) as Value[]).map((option) => (
        <CheckField
          key={option}
          type="radio"
          name={name}
          label={options[option]?.label}
          hint={options[option]?.hint}
          checked={option === value}
          onChange={() => onChange(option)}
        />
      ))}
    </fieldset>
  );
}
