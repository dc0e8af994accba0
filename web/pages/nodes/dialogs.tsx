import { type ReactNode, useState } from "react";
import { MIN_BANDWIDTH_LIMIT } from "../../../core/api/constants.ts";
import type { Node } from "../../../core/api/schemas/nodes.ts";
import { formatCount } from "../../../core/units.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useTargets } from "../../api/directory.ts";
import { useJobs } from "../../api/jobs.ts";
import { Dialog } from "../../ui/dialog.tsx";
import { TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { Notice } from "../../ui/notice.tsx";
import { UserText } from "../../ui/text.tsx";
import { toast } from "../../ui/toast.tsx";

const MEGABYTE = 1_000_000;

interface NodeDialogProps {
  node: Node;
  onClose: () => void;
}

export function NodeSettingsDialog({ node, onClose }: NodeDialogProps): ReactNode {
  const [name, setName] = useState(node.name);
  const [deletes, setDeletes] = useState(String(node.max_concurrent_deletes));
  const [rate, setRate] = useState(
    node.bandwidth_limit === null ? "" : String(node.bandwidth_limit / MEGABYTE),
  );
  const save = useAction(
    () =>
      api.updateNode({
        params: { node_id: node.id },
        body: {
          name,
          max_concurrent_deletes: Number(deletes),
          bandwidth_limit: rate === "" ? null : Math.round(Number(rate) * MEGABYTE),
        },
      }),
    () => {
      toast("Settings saved.");
      onClose();
    },
  );
  return (
    <Dialog title="Node settings" onClose={onClose}>
      <Form action={save} submit="Save settings" onCancel={onClose}>
        <TextField label="Name" required maxLength={200} value={name} onChange={setName} />
        <div className="fields">
          <TextField
            label="Deletes at once"
            hint="Across all jobs."
            type="number"
            required
            min={1}
            max={64}
            value={deletes}
            onChange={setDeletes}
          />
          <TextField
            label="Bandwidth limit (MB/s)"
            hint="Both directions together. Empty: none."
            type="number"
            min={MIN_BANDWIDTH_LIMIT / MEGABYTE}
            step="any"
            value={rate}
            onChange={setRate}
          />
        </div>
      </Form>
    </Dialog>
  );
}

export function RevokeDialog({ node, onClose }: NodeDialogProps): ReactNode {
  const targets = useTargets().data?.filter(({ node_id }) => node_id === node.id);
  const jobs = useJobs().data?.filter(({ source }) => source?.node_id === node.id) ?? [];
  const [typed, setTyped] = useState("");
  const revoke = useAction(
    () => api.revokeNode({ params: { node_id: node.id } }),
    () => {
      toast("Node revoked.");
      onClose();
    },
  );
  const name = <UserText>{node.name}</UserText>;
  return (
    <Dialog title="Revoke node" onClose={onClose}>
      <Form
        action={revoke}
        submit="Revoke node"
        danger
        disabled={!targets || (targets.length > 0 && typed !== node.name)}
        onCancel={onClose}
      >
        <p>
          <strong>{name}</strong> is shut out for good.{" "}
          {jobs.length > 0 && `${formatCount(jobs.length, "job loses its", "jobs lose their")} source. `}
          To replace the machine or a leaked secret, make a new enrolment token instead.
        </p>
        {targets && targets.length > 0 && (
          <>
            <Notice
              tone="warn"
              title={`The hub can never reach its ${formatCount(targets.length, "target")} again`}
            >
              The backups on <UserText>{targets.map((target) => target.name).join(", ")}</UserText> stay where
              they are, but cannot be restored or deleted from here.
            </Notice>
            <TextField
              label="Type the node's name to confirm"
              hint={<code>{name}</code>}
              autoComplete="off"
              autoCapitalize="none"
              spellCheck={false}
              value={typed}
              onChange={setTyped}
            />
          </>
        )}
      </Form>
    </Dialog>
  );
}
