import type { ReactNode } from "react";
import type { Node, NodeStatus } from "../../../core/api/schemas/nodes.ts";
import { HUB_NODE_ID } from "../../../core/api/schemas/snapshots.ts";
import { useNodes } from "../../api/directory.ts";
import type { Status } from "../../ui/badge.tsx";
import { SelectField } from "../../ui/fields.tsx";
import { UserText, visibleText } from "../../ui/text.tsx";

export const NODE_STATUS: Record<NodeStatus, Status> = {
  pending: { label: "Not enrolled", tone: "info" },
  online: { label: "Online", tone: "good" },
  offline: { label: "Offline", tone: "warn" },
  revoked: { label: "Revoked", tone: "neutral" },
};

/** Stands in for "Queued" on a run or a task. */
export const WAITING_FOR_NODE: Status = { label: "Waiting for node", tone: "warn" };

export function NodeName({ id }: { id: string | null }): ReactNode {
  const { data, isPending } = useNodes();
  if (id === null || id === HUB_NODE_ID) return "This hub";
  const node = data?.find((each) => each.id === id);
  if (!node) return isPending ? "…" : id;
  return (
    <>
      <UserText>{node.name}</UserText>
      {node.status === "revoked" && " (revoked)"}
    </>
  );
}

function nodeOption({ name, status }: Node): string {
  return visibleText(name) + (status === "online" ? "" : ` (${NODE_STATUS[status].label.toLowerCase()})`);
}

interface NodeSelectProps {
  label: string;
  hint?: ReactNode;
  /** The text of the choice of no node, whose value is empty. */
  none: string;
  required?: boolean;
  value: string;
  onChange: (nodeId: string) => void;
}

export function NodeSelect({ none, ...props }: NodeSelectProps): ReactNode {
  const options: Record<string, string> = { "": none };
  const nodes = useNodes().data ?? [];
  for (const node of nodes) {
    if (node.status !== "revoked" || node.id === props.value) options[node.id] = nodeOption(node);
  }
  options[props.value] ??= props.value;
  return <SelectField options={options} {...props} />;
}

/** The hint of a field for a path on the node. */
export function AllowedFolders({ nodeId }: { nodeId: string }): ReactNode {
  const allowed = useNodes().data?.find(({ id }) => id === nodeId)?.allowed_dirs ?? [];
  if (allowed.length === 0) return "An absolute path that the agent is allowed.";
  return (
    <>
      An absolute path in <UserText>{allowed.join(" or ")}</UserText>
    </>
  );
}
