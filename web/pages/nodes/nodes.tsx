import { Ban, KeyRound, Plus, Server, Settings2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Node } from "../../../core/api/schemas/nodes.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { POLL } from "../../api/client.ts";
import { useNodes } from "../../api/directory.ts";
import { useCan } from "../../api/session.ts";
import { Badge } from "../../ui/badge.tsx";
import { Button, IconButton } from "../../ui/button.tsx";
import { LongTable } from "../../ui/long-table.tsx";
import { PageHeader } from "../../ui/page.tsx";
import { EmptyState, Loaded } from "../../ui/states.tsx";
import { type Column, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { NodeSettingsDialog, RevokeDialog } from "./dialogs.tsx";
import { NewNodeDialog, RenewDialog } from "./enrolment.tsx";
import { NODE_STATUS } from "./parts.tsx";

const COLUMNS: Column<Node>[] = [
  {
    title: "Node",
    kind: "main",
    cell: ({ name, hostname }) => (
      <>
        <strong>
          <UserText>{name}</UserText>
        </strong>
        {hostname && (
          <Sub>
            <UserText>{hostname}</UserText>
          </Sub>
        )}
      </>
    ),
  },
  { title: "Status", cell: ({ status }) => <Badge {...NODE_STATUS[status]} /> },
  {
    title: "Last seen",
    cell: ({ online, last_seen_at: at }) => (online ? "Now" : at === null ? "Never" : <Time at={at} />),
  },
  { title: "Version", cell: ({ version }) => version && <UserText>{version}</UserText> },
  {
    title: "Limits",
    cell: (node) => (
      <>
        {node.bandwidth_limit === null ? "Full speed" : `${formatBytes(node.bandwidth_limit)}/s`}
        <Sub>{formatCount(node.max_concurrent_deletes, "delete")} at once</Sub>
      </>
    ),
  },
  {
    title: "Allowed folders",
    kind: "wide",
    cell: ({ allowed_dirs }) =>
      [...new Set(allowed_dirs)].map((folder) => (
        <div key={folder} className="mono">
          <UserText>{folder}</UserText>
        </div>
      )),
  },
];

export function NodesPage(): ReactNode {
  const query = useNodes(POLL.idle);
  const canManage = useCan("manage");
  const isOwner = useCan("admin");
  const [adding, setAdding] = useState(false);
  const [opened, setOpened] = useState<{ dialog: typeof RenewDialog; node: Node }>();
  const actions: Column<Node> = {
    title: "Actions",
    kind: "actions",
    cell: (node) =>
      node.status !== "revoked" && (
        <div className="row">
          <IconButton
            icon={Settings2}
            label="Settings"
            onClick={() => setOpened({ dialog: NodeSettingsDialog, node })}
          />
          {(isOwner || node.enrolled_at === null) && (
            <IconButton
              icon={KeyRound}
              label="New enrolment token"
              onClick={() => setOpened({ dialog: RenewDialog, node })}
            />
          )}
          <IconButton icon={Ban} label="Revoke" onClick={() => setOpened({ dialog: RevokeDialog, node })} />
        </div>
      ),
  };
  return (
    <>
      <PageHeader
        title="Nodes"
        actions={
          canManage && (
            <Button variant="primary" icon={Plus} onClick={() => setAdding(true)}>
              Add node
            </Button>
          )
        }
      >
        Your machines that run the agent. Each connects outward, and needs no open port.
      </PageHeader>
      <Loaded query={query}>
        {(nodes) =>
          nodes.length === 0 ? (
            <EmptyState icon={Server} title="No nodes yet">
              With a node, backups run on a schedule, and can go to your own disks.
            </EmptyState>
          ) : (
            <LongTable
              label="Nodes"
              items={nodes}
              columns={[...COLUMNS, canManage && actions]}
              keyOf={({ id }) => id}
              stateOf={({ status }) => (status === "revoked" ? "subdued" : undefined)}
            />
          )
        }
      </Loaded>
      {adding && <NewNodeDialog onClose={() => setAdding(false)} />}
      {opened && <opened.dialog node={opened.node} onClose={() => setOpened(undefined)} />}
    </>
  );
}
