import { ArchiveRestore, Pencil, PlugZap, Plus, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Target } from "../../../core/api/schemas/targets.ts";
import { useTargets } from "../../api/directory.ts";
import { useCan } from "../../api/session.ts";
import { Button, IconButton } from "../../ui/button.tsx";
import { LongTable } from "../../ui/long-table.tsx";
import { PageHeader } from "../../ui/page.tsx";
import { Loaded } from "../../ui/states.tsx";
import type { Column } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { NodeName } from "../nodes/parts.tsx";
import { TARGET_TYPES } from "../snapshots/words.ts";
import { EditTargetDialog, RemoveTargetDialog, TestDialog } from "./dialogs.tsx";
import { NewTargetDialog } from "./new-target.tsx";
import { describeLocation } from "./parts.tsx";
import { RebuildDialog } from "./rebuild.tsx";

const COLUMNS: Column<Target>[] = [
  {
    title: "Target",
    kind: "main",
    cell: ({ name }) => (
      <strong>
        <UserText>{name}</UserText>
      </strong>
    ),
  },
  { title: "Type", cell: ({ type }) => TARGET_TYPES[type] },
  { title: "Owner", cell: ({ node_id }) => <NodeName id={node_id} /> },
  {
    title: "Location",
    kind: "wide",
    cell: ({ location }) =>
      location ? <UserText>{describeLocation(location)}</UserText> : <span className="muted">Built in</span>,
  },
];

export function TargetsPage(): ReactNode {
  const query = useTargets();
  const canManage = useCan("manage");
  const [adding, setAdding] = useState(false);
  const [opened, setOpened] = useState<{ dialog: typeof TestDialog; target: Target }>();
  const actions: Column<Target> = {
    title: "Actions",
    kind: "actions",
    cell: (target) => (
      <div className="row">
        {target.location && (
          <>
            <IconButton
              icon={Pencil}
              label="Edit"
              onClick={() => setOpened({ dialog: EditTargetDialog, target })}
            />
            <IconButton
              icon={Trash2}
              label="Remove"
              onClick={() => setOpened({ dialog: RemoveTargetDialog, target })}
            />
          </>
        )}
        <IconButton
          icon={ArchiveRestore}
          label="Rebuild a job"
          onClick={() => setOpened({ dialog: RebuildDialog, target })}
        />
        <IconButton
          icon={PlugZap}
          label="Test connection"
          onClick={() => setOpened({ dialog: TestDialog, target })}
        />
      </div>
    ),
  };
  return (
    <>
      <PageHeader
        title="Targets"
        actions={
          canManage && (
            <Button variant="primary" icon={Plus} onClick={() => setAdding(true)}>
              Add target
            </Button>
          )
        }
      >
        Where backups lie: the hub's own storage, or your disks, WebDAV servers and S3 buckets.
      </PageHeader>
      <Loaded query={query}>
        {(targets) => (
          <LongTable
            label="Targets"
            items={targets}
            columns={[...COLUMNS, canManage && actions]}
            keyOf={({ id }) => id}
          />
        )}
      </Loaded>
      {adding && (
        <NewTargetDialog
          onAdded={(target) => {
            setAdding(false);
            setOpened({ dialog: TestDialog, target });
          }}
          onClose={() => setAdding(false)}
        />
      )}
      {opened && <opened.dialog target={opened.target} onClose={() => setOpened(undefined)} />}
    </>
  );
}
