import { ListFilter } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { QueryOf } from "../../../core/api/route.ts";
import type { Routes } from "../../../core/api/routes/index.ts";
import { useNodes } from "../../api/directory.ts";
import { oneOf } from "../../shell/search.ts";
import { labelsOf } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { SelectField, TextField } from "../../ui/fields.tsx";
import { visibleText } from "../../ui/text.tsx";
import { COPY_STATUS, FORMATS } from "./words.ts";

export type Filters = Partial<
  Record<"status" | "from" | "to" | "pinned" | "damaged" | "format" | "node_id", string>
>;

const DAMAGED = { true: "Damaged", false: "Not damaged" };
const PINNED = { true: "Pinned", false: "Not pinned" };

/** A date in the URL means that day where the person is. */
function secondsAt(date: string | undefined, time: string): number | undefined {
  const milliseconds = /^\d{4}-\d\d-\d\d$/.test(date ?? "") ? Date.parse(`${date}T${time}`) : Number.NaN;
  return Number.isNaN(milliseconds) ? undefined : Math.max(0, milliseconds / 1000);
}

export function queryOfFilters(filters: Filters): Partial<QueryOf<Routes["listSnapshots"]>> {
  const status = oneOf(COPY_STATUS, filters.status);
  const pinned = oneOf(PINNED, filters.pinned);
  const damaged = oneOf(DAMAGED, filters.damaged);
  return {
    status: status && [status],
    pinned: pinned && pinned === "true",
    damaged: damaged && damaged === "true",
    from: secondsAt(filters.from, "00:00:00"),
    to: secondsAt(filters.to, "23:59:59"),
    format: oneOf(FORMATS, filters.format),
    node_id: filters.node_id || undefined,
  };
}

export function hasFilters(filters: Filters): boolean {
  return Object.values(queryOfFilters(filters)).some((value) => value !== undefined);
}

interface FilterBarProps {
  filters: Filters;
  onChange: (filters: Filters) => void;
}

export function FilterBar({ filters, onChange }: FilterBarProps): ReactNode {
  const bind = (field: keyof Filters): { value: string; onChange: (value: string) => void } => ({
    value: filters[field] ?? "",
    onChange: (value) => onChange({ ...filters, [field]: value }),
  });
  const anyOr = (options: Record<string, string>): Record<string, string> => ({ "": "Any", ...options });
  const known = useNodes().data ?? [];
  const nodes: Record<string, string> = { hub: "This hub" };
  for (const { id, name, status } of known)
    nodes[id] = visibleText(name) + (status === "revoked" ? " (revoked)" : "");
  if (filters.node_id) nodes[filters.node_id] ??= filters.node_id;
  return (
    <FoldingFilters active={hasFilters(filters)}>
      <SelectField label="Status" options={anyOr(labelsOf(COPY_STATUS))} {...bind("status")} />
      <SelectField label="Pinned" options={anyOr(PINNED)} {...bind("pinned")} />
      {filters.damaged && <SelectField label="Damage" options={anyOr(DAMAGED)} {...bind("damaged")} />}
      <DateField label="From" {...bind("from")} />
      <DateField label="To" {...bind("to")} />
      <SelectField label="Format" options={anyOr(FORMATS)} {...bind("format")} />
      <SelectField label="Node" options={anyOr(nodes)} {...bind("node_id")} />
      {hasFilters(filters) && (
        <Button variant="quiet" onClick={() => onChange({})}>
          Clear filters
        </Button>
      )}
    </FoldingFilters>
  );
}

/** Holds its own text, because the URL follows a moment late and would undo a half-typed date. */
function DateField({
  label,
  value,
  onChange,
}: {
  label: string;
  value: string;
  onChange: (value: string) => void;
}): ReactNode {
  const [typed, setTyped] = useState<string>();
  return (
    <TextField
      label={label}
      type="date"
      max="9998-12-31"
      value={typed ?? value}
      onBlur={() => setTyped(undefined)}
      onChange={(date) => {
        setTyped(date);
        onChange(date);
      }}
    />
  );
}

/** On a phone, six filters would push the list off the screen. */
function FoldingFilters({ active, children }: { active: boolean; children: ReactNode }): ReactNode {
  const [open, setOpen] = useState(active);
  return (
    <div className="filters folding" data-open={open}>
      <Button icon={ListFilter} aria-expanded={open} onClick={() => setOpen(!open)}>
        {active ? "Filters (on)" : "Filters"}
      </Button>
      {children}
    </div>
  );
}
