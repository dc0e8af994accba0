import type { ReactNode } from "react";

/** A row of headline figures, each a `Stat`. */
export function Stats({ children }: { children: ReactNode }): ReactNode {
  return <dl className="stats">{children}</dl>;
}

export function Stat({
  label,
  note,
  children,
}: {
  label: string;
  note?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <div>
      <dt>{label}</dt>
      <dd className="stat-value">{children}</dd>
      {note && <dd className="muted">{note}</dd>}
    </div>
  );
}

/** Labelled details. Those without a value are left out. */
export function Facts({ facts }: { facts: Record<string, ReactNode> }): ReactNode {
  const known = Object.entries(facts).filter(([, value]) => value || value === 0);
  return (
    <dl className="facts">
      {known.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** `fraction` runs from 0 to 1, and is undefined while the total is unknown. */
export function Progress({ label, fraction }: { label: string; fraction: number | undefined }): ReactNode {
  return <progress aria-label={label} value={fraction} />;
}
