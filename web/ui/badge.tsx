import type { ReactNode } from "react";

type Tone = "neutral" | "good" | "info" | "warn" | "bad";

export interface Status {
  label: string;
  tone: Tone;
}

export function Badge({ label, tone, title }: Status & { title?: string }): ReactNode {
  return (
    <span className="badge" data-tone={tone} title={title}>
      {label}
    </span>
  );
}

/** The options of a filter by status. */
export function labelsOf<Key extends string>(statuses: Record<Key, { label: string }>): Record<Key, string> {
  const labels = Object.entries<{ label: string }>(statuses).map(([key, { label }]) => [key, label]);
  return Object.fromEntries(labels) as Record<Key, string>;
}
