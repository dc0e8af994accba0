import { type ReactNode, useState } from "react";
import type { Role } from "../../../core/api/access.ts";
import type { Invitation } from "../../../core/api/schemas/accounts.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { usePaged } from "../../api/paging.ts";
import { ActionButton } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { ChoiceField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { ShownOnce } from "../../ui/secret.tsx";
import { type Column, PagedTable } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { ROLES } from "./roles.ts";

const COLUMNS: Column<Invitation>[] = [
  {
    title: "For",
    kind: "main",
    cell: ({ email }) => (
      <strong>
        <UserText>{email ?? "Anyone with the link"}</UserText>
      </strong>
    ),
  },
  { title: "Role", cell: ({ role }) => ROLES[role].label },
  { title: "Expires", cell: ({ expires_at }) => <Time at={expires_at} /> },
  { title: "Invited by", kind: "wide", cell: ({ created_by }) => <UserText>{created_by}</UserText> },
  {
    title: "Actions",
    kind: "actions",
    cell: ({ id }) => (
      <ActionButton
        small
        run={() => api.revokeInvitation({ params: { invitation_id: id } })}
        done="Invitation withdrawn."
      >
        Withdraw
      </ActionButton>
    ),
  },
];

export function Invitations(): ReactNode {
  const paged = usePaged<Invitation>({
    key: ["invitations"],
    fetchPage: (query, signal) => api.listInvitations({ query, signal }),
  });
  return (
    <>
      <h2 className="section-title">Open invitations</h2>
      <PagedTable
        label="Open invitations"
        paged={paged}
        columns={COLUMNS}
        keyOf={({ id }) => id}
        empty={<p className="muted">Nobody is waiting to join.</p>}
      />
    </>
  );
}

export function InviteDialog({ onClose }: { onClose: () => void }): ReactNode {
  const [email, setEmail] = useState("");
  const [role, setRole] = useState<Role>("viewer");
  const invite = useAction(() => api.createInvitation({ body: { role, email: email.trim() || undefined } }));
  return (
    <Dialog title="Invite someone" onClose={onClose}>
      {invite.data ? (
        <ShownOnce label="link" secret={invite.data.url} onClose={onClose}>
          Holdfast sends no email, so pass it on yourself. It admits one person, until{" "}
          {formatDateTime(invite.data.expires_at)}.
        </ShownOnce>
      ) : (
        <Form action={invite} submit="Create invitation" onCancel={onClose}>
          <TextField
            label="Email (optional)"
            hint="If given, only this address can accept."
            inputMode="email"
            autoCapitalize="none"
            value={email}
            onChange={setEmail}
          />
          <ChoiceField legend="Role" options={ROLES} value={role} onChange={setRole} />
        </Form>
      )}
    </Dialog>
  );
}
