import type { JobEntry } from "./entry.ts";
import type { JobConfig } from "./hub-state.ts";
import type { Path } from "./mistakes.ts";

/** A job of a file while it is laid over the job as it stands. */
export interface Draft {
  entry: JobEntry;
  /** The defaults, for a new job. */
  before: JobConfig;
  refuse(path: Path, message: string): void;
  note(message: string): void;
}

type OlderField = "snapshotting" | "pruning";

/** A part of the older shape, which lies in the job or in its `snapmgmt`. */
export function olderPart<Field extends OlderField>(
  { entry, refuse }: Draft,
  field: Field,
): { value: Pick<JobEntry, OlderField>[Field]; at: Path } {
  const inner: Pick<JobEntry, OlderField> = entry.snapmgmt ?? {};
  if (!inner[field]) return { value: entry[field], at: [field] };
  if (entry[field]) refuse([field], "It is also given under snapmgmt. Give it once");
  return { value: inner[field], at: ["snapmgmt", field] };
}
