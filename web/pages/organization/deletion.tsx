import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import { type ReactNode, useState } from "react";
import type { OrganizationDeletion } from "../../../core/api/schemas/limits.ts";
import { describeObstacles, describeRemainder } from "../../../core/organization-deletion.ts";
import { useAction } from "../../api/action.ts";
import { api, POLL, queryClient } from "../../api/client.ts";
import { sessionQuery, useCan, useSession } from "../../api/session.ts";
import { ActionButton, Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { CheckField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { toast } from "../../ui/toast.tsx";

const KEY = ["organization-deletion"];

function useDeletion(): OrganizationDeletion | null | undefined {
  const { organization } = useSession();
  return useQuery({
    queryKey: KEY,
    async queryFn({ signal }) {
      // At the end the sign-in moves to another organization, or to none, and the shell follows it.
      if (queryClient.getQueryData(KEY)) {
        const session = await queryClient.fetchQuery({ ...sessionQuery, staleTime: 0 });
        if (session?.organization?.id !== organization?.id) {
          if (session?.organizations.every(({ id }) => id !== organization?.id))
            toast("The organization is deleted.");
          return null;
        }
      }
      return (await api.getOrganizationDeletion({ signal })).deletion;
    },
    refetchInterval: ({ state }) => (state.data ? POLL.busy * 2 : false),
  }).data;
}

/** Nothing unless the organization is being deleted. */
export function DeletionNotice(): ReactNode {
  const deletion = useDeletion();
  const isOwner = useCan("admin");
  if (!deletion) return null;
  const obstacles = describeObstacles(deletion);
  return (
    <Notice
      tone="bad"
      title="This organization is being deleted"
      action={
        isOwner && (
          <ActionButton small run={() => api.cancelOrganizationDeletion()} done="The organization stays.">
            Keep organization
          </ActionButton>
        )
      }
    >
      <UserText>{deletion.requested_by}</UserText> asked <Time at={deletion.requested_at} />.{" "}
      {describeRemainder(deletion)}
      {deletion.not_before_at !== null && (
        <>
          {" "}
          The last undo window ends <Time at={deletion.not_before_at} />.
        </>
      )}{" "}
      <UserText>{obstacles.join(" ")}</UserText> <Link to="/maintenance">Watch the queue</Link>
    </Notice>
  );
}

export function DeletionCard(): ReactNode {
  const deletion = useDeletion();
  const [asking, setAsking] = useState(false);
  return (
    <Card
      title="Delete organization"
      description="Its snapshots go through the queue, and then its members, tokens, nodes and audit log. People keep their accounts."
      actions={
        <Button variant="danger" onClick={() => setAsking(true)}>
          {deletion ? "Ask again" : "Delete organization"}
        </Button>
      }
    >
      {asking && <DeleteDialog earlier={deletion} onClose={() => setAsking(false)} />}
    </Card>
  );
}

function DeleteDialog({
  earlier,
  onClose,
}: {
  earlier?: OrganizationDeletion | null;
  onClose: () => void;
}): ReactNode {
  const { id: organization_id, name = "" } = useSession().organization ?? {};
  const [confirm, setConfirm] = useState("");
  const [force, setForce] = useState(earlier?.force ?? false);
  const [leave_unreachable, setLeaveUnreachable] = useState(earlier?.leave_unreachable ?? false);
  const remove = useAction(
    () => api.deleteOrganization({ body: { confirm, organization_id, force, leave_unreachable } }),
    () => {
      onClose();
      // The progress shows at the top of the page.
      setTimeout(() => scrollTo(0, 0));
    },
  );
  return (
    <Dialog title="Delete organization" onClose={onClose}>
      <Form
        action={remove}
        submit="Delete everything"
        danger
        disabled={confirm.trim() !== name}
        onCancel={onClose}
      >
        <p>
          Every snapshot of every job is deleted, on every target. A job's undo window still holds; a job
          without one is deleted at once, and for good.
        </p>
        <CheckField label="Also delete pinned and in-use snapshots" checked={force} onChange={setForce} />
        <CheckField
          label="Do not wait for targets that are offline or failing"
          hint="What lies on them stays there, for you to remove."
          checked={leave_unreachable}
          onChange={setLeaveUnreachable}
        />
        <TextField
          label="Organization's name"
          hint={
            <>
              Type{" "}
              <strong>
                <UserText>{name}</UserText>
              </strong>{" "}
              to confirm.
            </>
          }
          autoComplete="off"
          value={confirm}
          onChange={setConfirm}
        />
      </Form>
    </Dialog>
  );
}
