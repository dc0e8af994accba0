import { type ReactNode, useState } from "react";
import { MAX_BULK_DELETE } from "../../../core/api/routes/snapshots.ts";
import type { Copy, DeleteResult, Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { Badge } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { CheckField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { Notice } from "../../ui/notice.tsx";
import { ScrollList } from "../../ui/scroll-list.tsx";
import { Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { toast } from "../../ui/toast.tsx";
import { JobNameField } from "../job/name-field.tsx";
import { describeSnapshot, describeTarget, undoSentence } from "./words.ts";

interface DeleteDialogProps {
  snapshots: Snapshot[];
  /** Of the one snapshot. Only this goes. */
  copy?: Copy;
  onQueued?: () => void;
  onClose: () => void;
}

function isProtected({ pinned_at, in_use }: Snapshot): boolean {
  return pinned_at !== null || in_use;
}

async function requestDeletes(
  job_id: string,
  snapshots: Snapshot[],
  options: { reason?: string; target_id?: string },
): Promise<DeleteResult[]> {
  const results: DeleteResult[] = [];
  // Force goes only with those that the person saw marked, so one that was pinned meanwhile is refused.
  for (const force of [false, true]) {
    const runIds = snapshots
      .filter((snapshot) => isProtected(snapshot) === force)
      .map(({ run_id }) => run_id);
    for (let start = 0; start < runIds.length; start += MAX_BULK_DELETE) {
      const body = { run_ids: runIds.slice(start, start + MAX_BULK_DELETE), force, ...options };
      results.push(...(await api.deleteSnapshots({ params: { job_id }, body })).results);
    }
  }
  return results;
}

export function DeleteDialog({ snapshots, copy, onQueued, onClose }: DeleteDialogProps): ReactNode {
  const job = useJob();
  const canForce = useCan("admin");
  const [force, setForce] = useState(false);
  const [typed, setTyped] = useState("");
  const [reason, setReason] = useState("");
  const guarded = snapshots.filter(isProtected).length;
  const going = force ? snapshots : snapshots.filter((snapshot) => !isProtected(snapshot));
  const remove = useAction(
    async () =>
      (
        await requestDeletes(job.id, going, { reason: reason || undefined, target_id: copy?.target_id })
      ).filter(({ ok }) => !ok),
    (refused) => {
      onQueued?.();
      if (refused.length > 0) return;
      toast(`${formatCount(going.length, "delete")} queued.`);
      onClose();
    },
  );
  const others =
    snapshots[0]?.copies.filter((other) => other !== copy && other.status === "present").length ?? 0;
  const title = copy ? "Delete one copy" : snapshots.length === 1 ? "Delete snapshot" : "Delete snapshots";

  if (remove.data?.length) {
    return (
      <Dialog title={title} onClose={onClose}>
        <Refusals refused={remove.data} asked={going} onClose={onClose} />
      </Dialog>
    );
  }
  return (
    <Dialog title={title} onClose={onClose}>
      <Form
        action={remove}
        submit={copy ? "Delete copy" : `Delete ${formatCount(going.length, "snapshot")}`}
        danger
        disabled={going.length === 0 || (force && typed !== job.name)}
        onCancel={onClose}
      >
        <ScrollList label="Chosen snapshots">
          {snapshots.map((snapshot) => (
            <li key={snapshot.run_id}>
              <span>{describeSnapshot(snapshot)}</span>
              {snapshot.pinned_at !== null && <Badge label="Pinned" tone="info" />}
              {snapshot.in_use && <Badge label="In use" tone="info" />}
              <span className="muted">
                {isProtected(snapshot) && !force ? "stays" : formatBytes(snapshot.source_bytes)}
              </span>
            </li>
          ))}
        </ScrollList>
        {copy && (
          <p>
            Only the copy on{" "}
            <strong>
              <UserText>{describeTarget(copy.target)}</UserText>
            </strong>{" "}
            goes
            {copy.role === "replica" && ", and it is not sent there again"}.{" "}
            {others > 0 ? (
              `${formatCount(others, "other copy stays", "other copies stay")}.`
            ) : (
              <strong>No other copy is present.</strong>
            )}
          </p>
        )}
        {guarded > 0 && (
          <Notice
            tone="warn"
            title={`${formatCount(guarded, "snapshot is", "snapshots are")} pinned or in use`}
          >
            {canForce ? (
              <CheckField
                label="Delete pinned and in-use snapshots too"
                hint="A restore that is reading one will fail. This is recorded in the audit log."
                checked={force}
                onChange={setForce}
              />
            ) : (
              "These stay. Unpin them or wait for the reader to finish, or ask an owner to force the delete."
            )}
          </Notice>
        )}
        {force && <JobNameField value={typed} onChange={setTyped} />}
        <TextField label="Reason (optional)" maxLength={1000} value={reason} onChange={setReason} />
        {going.length > 0 && (
          <p>
            {!copy && going.some(({ copies }) => copies.length > 1) && "The copies on replicas go too. "}
            {!copy && going.length >= job.snapshot_count && (
              <strong>The job will have no snapshot left. </strong>
            )}
            {undoSentence(job)}
          </p>
        )}
      </Form>
    </Dialog>
  );
}

function Refusals({
  refused,
  asked,
  onClose,
}: {
  refused: DeleteResult[];
  asked: Snapshot[];
  onClose: () => void;
}): ReactNode {
  const reasons = new Map(refused.map(({ run_id, error }) => [run_id, error?.message]));
  return (
    <>
      <Notice tone="warn" title={`${formatCount(refused.length, "delete was", "deletes were")} refused`}>
        {formatCount(asked.length - refused.length, "was", "were")} queued.
      </Notice>
      <ScrollList label="Refused deletes">
        {asked
          .filter(({ run_id }) => reasons.has(run_id))
          .map((snapshot) => (
            <li key={snapshot.run_id}>
              <span>
                {describeSnapshot(snapshot)}
                <Sub>{reasons.get(snapshot.run_id)}</Sub>
              </span>
            </li>
          ))}
      </ScrollList>
      <div className="form-actions">
        <Button autoFocus onClick={onClose}>
          Done
        </Button>
      </div>
    </>
  );
}
