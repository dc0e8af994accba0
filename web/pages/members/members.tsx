import { UserPlus } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Member } from "../../../core/api/schemas/accounts.ts";
import { api } from "../../api/client.ts";
import { usePaged } from "../../api/paging.ts";
import { useCan, useSession } from "../../api/session.ts";
import { Button } from "../../ui/button.tsx";
import { ConfirmDialog } from "../../ui/confirm.tsx";
import { PageHeader } from "../../ui/page.tsx";
import { PagedTable } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { ResetLinkDialog, RoleDialog } from "./dialogs.tsx";
import { Invitations, InviteDialog } from "./invitations.tsx";
import { ROLES } from "./roles.ts";

type Opened = { dialog: "invite" } | { dialog: "role" | "reset" | "remove"; member: Member };

export function MembersPage(): ReactNode {
  const { user } = useSession();
  const isOwner = useCan("admin");
  const [opened, setOpened] = useState<Opened>();
  const close = (): void => setOpened(undefined);
  const paged = usePaged<Member>({
    key: ["members"],
    fetchPage: (query, signal) => api.listMembers({ query, signal }),
  });

  return (
    <>
      <PageHeader
        title="Members"
        actions={
          isOwner && (
            <Button variant="primary" icon={UserPlus} onClick={() => setOpened({ dialog: "invite" })}>
              Invite
            </Button>
          )
        }
      >
        The people who can sign in to this organization.
      </PageHeader>
      <PagedTable
        label="Members"
        paged={paged}
        keyOf={(member) => member.user_id}
        empty={null}
        columns={[
          {
            title: "Email",
            kind: "main",
            cell: (member) => (
              <>
                <strong>
                  <UserText>{member.email}</UserText>
                </strong>
                {member.user_id === user?.id && <span className="muted"> (you)</span>}
              </>
            ),
          },
          { title: "Role", cell: (member) => ROLES[member.role].label },
          { title: "Joined", cell: (member) => <Time at={member.joined_at} /> },
          isOwner && {
            title: "Actions",
            kind: "actions",
            cell: (member) => (
              <div className="row">
                {member.user_id !== user?.id && (
                  <Button small onClick={() => setOpened({ dialog: "reset", member })}>
                    Reset password
                  </Button>
                )}
                <Button small onClick={() => setOpened({ dialog: "role", member })}>
                  Change role
                </Button>
                <Button small onClick={() => setOpened({ dialog: "remove", member })}>
                  Remove
                </Button>
              </div>
            ),
          },
        ]}
      />
      {isOwner && <Invitations />}
      {opened?.dialog === "invite" && <InviteDialog onClose={close} />}
      {opened?.dialog === "role" && <RoleDialog member={opened.member} onClose={close} />}
      {opened?.dialog === "reset" && <ResetLinkDialog member={opened.member} onClose={close} />}
      {opened?.dialog === "remove" && (
        <ConfirmDialog
          title="Remove member"
          confirm="Remove member"
          done="Member removed."
          run={() => api.removeMember({ params: { user_id: opened.member.user_id } })}
          onClose={close}
        >
          <strong>
            <UserText>{opened.member.email}</UserText>
          </strong>{" "}
          loses access. The tokens that they made are revoked, so backups that use those tokens stop.
        </ConfirmDialog>
      )}
    </>
  );
}
