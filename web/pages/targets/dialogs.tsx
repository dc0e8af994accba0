import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Target } from "../../../core/api/schemas/targets.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { Button } from "../../ui/button.tsx";
import { ConfirmDialog } from "../../ui/confirm.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { TextField } from "../../ui/fields.tsx";
import { Progress } from "../../ui/figures.tsx";
import { Form } from "../../ui/form.tsx";
import { ErrorNotice, Notice } from "../../ui/notice.tsx";
import { UserText } from "../../ui/text.tsx";
import { toast } from "../../ui/toast.tsx";
import { ERROR_KINDS } from "../maintenance/status.ts";
import { CredentialFields, givenCredentials, NO_CREDENTIALS } from "./credentials.tsx";

interface TargetDialogProps {
  target: Target;
  onClose: () => void;
}

/** Tests as it opens. */
export function TestDialog({ target, onClose }: TargetDialogProps): ReactNode {
  const { data, error, isFetching, refetch } = useQuery({
    queryKey: ["target-test", target.id],
    queryFn: () => api.testTarget({ params: { target_id: target.id } }),
    staleTime: "static",
    gcTime: 0,
    retry: false,
  });
  return (
    <Dialog title="Test connection" onClose={onClose}>
      <p>
        The owner of{" "}
        <strong>
          <UserText>{target.name}</UserText>
        </strong>{" "}
        writes a small file there, reads it back and deletes it.
      </p>
      <div aria-live="polite">
        {isFetching ? (
          <Progress label="Testing" fraction={undefined} />
        ) : error ? (
          <ErrorNotice error={error} />
        ) : (
          data && (
            <Notice
              tone={data.ok ? "good" : "bad"}
              title={data.ok ? "It works" : ERROR_KINDS[data.error_kind ?? "unknown"]}
            >
              <UserText>{data.message}</UserText>
            </Notice>
          )
        )}
      </div>
      <div className="form-actions">
        <Button busy={isFetching} onClick={() => refetch()}>
          Test again
        </Button>
        <Button variant="primary" onClick={onClose}>
          Done
        </Button>
      </div>
    </Dialog>
  );
}

export function EditTargetDialog({ target, onClose }: TargetDialogProps): ReactNode {
  const [name, setName] = useState(target.name);
  const [credentials, setCredentials] = useState(NO_CREDENTIALS);
  const save = useAction(
    () =>
      api.updateTarget({
        params: { target_id: target.id },
        body: { name, ...givenCredentials(target.type, credentials) },
      }),
    () => {
      toast("Target saved.");
      onClose();
    },
  );
  return (
    <Dialog title="Edit target" onClose={onClose}>
      <Form action={save} submit="Save target" onCancel={onClose}>
        <TextField label="Name" required maxLength={200} value={name} onChange={setName} />
        <CredentialFields stored type={target.type} value={credentials} onChange={setCredentials} />
      </Form>
    </Dialog>
  );
}

export function RemoveTargetDialog({ target, onClose }: TargetDialogProps): ReactNode {
  return (
    <ConfirmDialog
      title="Remove target"
      confirm="Remove target"
      done="Target removed."
      run={() => api.deleteTarget({ params: { target_id: target.id } })}
      onClose={onClose}
    >
      The hub forgets{" "}
      <strong>
        <UserText>{target.name}</UserText>
      </strong>{" "}
      and its credentials, and deletes nothing there. It refuses while a job uses the target or a copy lies on
      it.
    </ConfirmDialog>
  );
}
