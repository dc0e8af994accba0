import type { Entry } from "../format/entry.ts";
import type { ByteString } from "../names.ts";
import type { ExistingEntry } from "./destination.ts";

export interface WriteStep {
  /** `keep`: a folder that exists, or content that is already right. */
  action: "add" | "replace" | "keep";
  path: ByteString;
  entry: Entry;
}

export interface RemoveStep {
  /** `clear` makes way for an entry of another kind; `delete` removes what the snapshot lacks. */
  action: "clear" | "delete";
  path: ByteString;
  kind: ExistingEntry["kind"];
}

export interface ProblemStep {
  /** `skip`: the destination is in the way. `damaged`: the snapshot cannot deliver it. */
  action: "skip" | "damaged";
  path: ByteString;
  message: string;
}

export type RestoreStep = WriteStep | RemoveStep | ProblemStep;
