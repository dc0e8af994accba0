import { Link } from "@tanstack/react-router";
import { Pencil, Plus, RefreshCw, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import { newReplica, type Replica } from "../../../core/plan/schema.ts";
import { formatCount } from "../../../core/units.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useTargets } from "../../api/directory.ts";
import { useCanEditJob, useJob } from "../../api/jobs.ts";
import { Button, IconButton } from "../../ui/button.tsx";
import { ConfirmDialog } from "../../ui/confirm.tsx";
import { Card } from "../../ui/page.tsx";
import { Sub, Table } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { toast, toastError } from "../../ui/toast.tsx";
import { FORMATS } from "../snapshots/words.ts";
import { TargetName } from "../targets/parts.tsx";
import { ReplicaDialog } from "./replica-dialog.tsx";
import { describeFilters, describeKeeping } from "./words.ts";

const MOST_REPLICAS = 8;

export function Replicas(): ReactNode {
  const job = useJob();
  const editable = useCanEditJob();
  const targets = useTargets().data;
  const [editing, setEditing] = useState<Replica>();
  const [removing, setRemoving] = useState<string>();
  const used = [job, ...job.replicas].map(({ target_id }) => target_id);
  const free = targets?.find(({ id }) => !used.includes(id));
  if (job.format === "volume_v1")
    return <Card title="Replicas" description="A volume archive is not replicated." />;

  return (
    <Card
      title="Replicas"
      description={
        <>
          {job.replicas.length > 0
            ? "Copies beside those on the job's own target, "
            : "None. New snapshots lie only on the job's own target, "}
          <TargetName id={job.target_id} />.
        </>
      }
      actions={
        editable && (
          <>
            {job.replicas.length > 0 && job.status === "active" && <ReplicateButton />}
            {free && job.replicas.length < MOST_REPLICAS && (
              <Button icon={Plus} onClick={() => setEditing(newReplica(free.id, job.replica_defaults))}>
                Add replica
              </Button>
            )}
            {targets?.length === 1 && (
              <Link to="/targets" className="button">
                Add a target first
              </Link>
            )}
          </>
        )
      }
    >
      {job.replicas.length > 0 && (
        <Table
          label="Replicas"
          items={job.replicas}
          keyOf={({ target_id }) => target_id}
          columns={[
            {
              title: "Target",
              kind: "main",
              cell: ({ target_id, format }) => (
                <>
                  <strong>
                    <TargetName id={target_id} />
                  </strong>
                  <Sub>{FORMATS[format]}</Sub>
                </>
              ),
            },
            {
              title: "Is sent",
              kind: "wide",
              cell: (replica) =>
                describeFilters(job, replica).map((line) => (
                  <div key={line}>
                    <UserText>{line}</UserText>
                  </div>
                )),
            },
            {
              title: "Keeps",
              kind: "wide",
              cell: (replica) => <UserText>{describeKeeping(job, replica)}</UserText>,
            },
            {
              title: "Hard expiry",
              cell: ({ hard_expiry_months: months }) =>
                months === null ? "Never" : `After ${formatCount(months, "month")}`,
            },
            editable && {
              title: "Actions",
              kind: "actions",
              cell: (replica) => (
                <div className="row">
                  <IconButton icon={Pencil} label="Edit replica" onClick={() => setEditing(replica)} />
                  <IconButton
                    icon={Trash2}
                    label="Remove replica"
                    onClick={() => setRemoving(replica.target_id)}
                  />
                </div>
              ),
            },
          ]}
        />
      )}
      {editing && <ReplicaDialog replica={editing} onClose={() => setEditing(undefined)} />}
      {removing && (
        <ConfirmDialog
          title="Remove replica"
          confirm="Remove replica"
          done="Replica removed."
          run={() =>
            api.updateJob({
              params: { job_id: job.id },
              body: { replicas: job.replicas.filter(({ target_id }) => target_id !== removing) },
            })
          }
          onClose={() => setRemoving(undefined)}
        >
          Nothing more is sent to{" "}
          <strong>
            <TargetName id={removing} />
          </strong>
          . The copies that are there stay until you delete them.
        </ConfirmDialog>
      )}
    </Card>
  );
}

function ReplicateButton(): ReactNode {
  const params = { job_id: useJob().id };
  const wake = useAction(
    () => api.wakeUpJob({ params }),
    ({ replicating: { length } }) =>
      toast(length > 0 ? `${formatCount(length, "copy", "copies")} queued.` : "The replicas lack nothing."),
  );
  return (
    <Button icon={RefreshCw} busy={wake.isPending} onClick={() => void wake.mutateAsync().catch(toastError)}>
      Replicate now
    </Button>
  );
}
