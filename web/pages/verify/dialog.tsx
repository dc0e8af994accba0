import { useNavigate } from "@tanstack/react-router";
import { type ReactNode, useState } from "react";
import type { Copy } from "../../../core/api/schemas/snapshots.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useUsableNodes } from "../../api/directory.ts";
import { useJob } from "../../api/jobs.ts";
import { Dialog } from "../../ui/dialog.tsx";
import { CheckField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { UserText } from "../../ui/text.tsx";
import { NodeSelect } from "../nodes/parts.tsx";
import { describeTarget } from "../snapshots/words.ts";

interface VerifyDialogProps {
  /** Without it, every snapshot of the job is verified. */
  only?: { run_id: string; copy: Copy };
  onClose: () => void;
}

export function VerifyDialog({ only, onClose }: VerifyDialogProps): ReactNode {
  const job = useJob();
  const navigate = useNavigate();
  const hasNodes = useUsableNodes().length > 0;
  const [nodeId, setNodeId] = useState("");
  const [read_data, setReadData] = useState(true);
  const params = { job_id: job.id };
  const start = async (): Promise<string[]> => {
    if (!only) return (await api.verifyJob({ params, body: { read_data } })).run_ids;
    const body = { node_id: nodeId || undefined, target_id: only.copy.target_id, read_data };
    return [(await api.verifyOnNode({ params: { ...params, run_id: only.run_id }, body })).run_id];
  };
  const verify = useAction(start, ([run, another]) => {
    onClose();
    return navigate({ to: "/jobs/$job_id/runs", params, search: another ? { kind: "verify" } : { run } });
  });
  return (
    <Dialog title="Verify now" onClose={onClose}>
      <Form action={verify} submit="Start verifying" onCancel={onClose}>
        {only ? (
          <p>
            Checks the copy on{" "}
            <strong>
              <UserText>{describeTarget(only.copy.target)}</UserText>
            </strong>
            .
          </p>
        ) : (
          <p>Checks every snapshot on each of the job's targets. Data that they share is read once.</p>
        )}
        {only && hasNodes && only.copy.artifact_format !== "volume_v1" && (
          <NodeSelect label="Node" none="The nearest, or the hub" value={nodeId} onChange={setNodeId} />
        )}
        <CheckField
          label="Read all the data"
          hint="Slower, and the only way to find altered content."
          checked={read_data}
          onChange={setReadData}
        />
        {job.encryption && (
          <p className="muted">
            The hub checks this job's packs by their hashes. Once the job is unlocked, a damaged snapshot's
            page names its files.
          </p>
        )}
      </Form>
    </Dialog>
  );
}
