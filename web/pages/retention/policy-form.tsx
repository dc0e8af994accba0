import type { ReactNode } from "react";
import type { RetentionPolicy } from "../../../core/retention/policy.ts";
import { useAction } from "../../api/action.ts";
import { Form } from "../../ui/form.tsx";
import { toast } from "../../ui/toast.tsx";
import type { PolicyEditor } from "./editor.ts";
import { PolicyFields } from "./policy-fields.tsx";

interface PolicyFormProps {
  editor: PolicyEditor;
  save: (policy: RetentionPolicy) => Promise<unknown>;
  /** Shown with the buttons while there are changes. */
  consequence?: ReactNode;
}

export function PolicyForm({ editor, save, consequence }: PolicyFormProps): ReactNode {
  const { policy, unsaved, discard } = editor;
  const action = useAction(save, () => {
    discard();
    toast("Policy saved.");
  });
  return (
    <Form
      action={{ ...action, mutate: () => policy && action.mutate(policy) }}
      submit="Save policy"
      disabled={!policy || !unsaved}
      onCancel={unsaved ? discard : undefined}
      note={unsaved && policy && consequence && <p className="policy-consequence">{consequence}</p>}
      byButtonOnly
    >
      <PolicyFields {...editor} />
    </Form>
  );
}
