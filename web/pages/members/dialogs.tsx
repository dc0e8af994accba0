import { type ReactNode, useState } from "react";
import type { Member } from "../../../core/api/schemas/accounts.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { Dialog } from "../../ui/dialog.tsx";
import { ChoiceField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { ShownOnce } from "../../ui/secret.tsx";
import { UserText, visibleText } from "../../ui/text.tsx";
import { ROLES } from "./roles.ts";

interface Props {
  member: Member;
  onClose: () => void;
}

export function RoleDialog({ member, onClose }: Props): ReactNode {
  const [role, setRole] = useState(member.role);
  const save = useAction(
    () => api.updateMember({ params: { user_id: member.user_id }, body: { role } }),
    onClose,
  );
  return (
    <Dialog title="Change role" onClose={onClose}>
      <Form action={save} submit="Save role" onCancel={onClose}>
        <ChoiceField
          legend={`Role of ${visibleText(member.email)}`}
          options={ROLES}
          value={role}
          onChange={setRole}
        />
      </Form>
    </Dialog>
  );
}

export function ResetLinkDialog({ member, onClose }: Props): ReactNode {
  const issue = useAction(() => api.createResetLink({ params: { user_id: member.user_id } }));
  return (
    <Dialog title="Reset password" onClose={onClose}>
      {issue.data ? (
        <ShownOnce label="link" secret={issue.data.url} onClose={onClose}>
          It works once, until {formatDateTime(issue.data.expires_at)}.
        </ShownOnce>
      ) : (
        <Form action={issue} submit="Create reset link" onCancel={onClose}>
          <p>
            Whoever opens the link can set the password of{" "}
            <strong>
              <UserText>{member.email}</UserText>
            </strong>
            . Send it in a way that you trust.
          </p>
        </Form>
      )}
    </Dialog>
  );
}
