import { useMemo, useState } from "react";
import type { RetentionPolicy } from "../../../core/retention/policy.ts";
import { type CheckedDraft, checkDraft, draftOfPolicy, isSamePolicy, type PolicyDraft } from "./draft.ts";
import { useSettled } from "./settled.ts";

export interface PolicyEditor extends CheckedDraft {
  draft: PolicyDraft;
  onChange: (draft: PolicyDraft) => void;
  discard: () => void;
  unsaved: boolean;
  /** The last valid policy at a pause in typing: what timelines show. */
  settled: RetentionPolicy;
}

/** Until the person types, the form follows what is saved. */
export function usePolicyEditor(saved: RetentionPolicy): PolicyEditor {
  const [edited, setEdited] = useState<PolicyDraft>();
  const draft = useMemo(() => edited ?? draftOfPolicy(saved), [edited, saved]);
  const checked = useMemo(() => checkDraft(draft), [draft]);
  return {
    ...checked,
    draft,
    onChange: setEdited,
    discard: () => setEdited(undefined),
    unsaved: !checked.policy || !isSamePolicy(checked.policy, saved),
    settled: useSettled(checked.policy, saved),
  };
}
