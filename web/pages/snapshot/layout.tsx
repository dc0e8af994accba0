import { useQuery } from "@tanstack/react-query";
import { Link, Outlet, useParams } from "@tanstack/react-router";
import { ArchiveRestore, ScrollText, Server, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { api, POLL } from "../../api/client.ts";
import { useUsableNodes } from "../../api/directory.ts";
import { useCan } from "../../api/session.ts";
import { ActionButton, Button } from "../../ui/button.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { Loaded } from "../../ui/states.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { TaskDrawer } from "../maintenance/drawer.tsx";
import { isMoving } from "../maintenance/status.ts";
import { DeleteDialog } from "../snapshots/delete-dialog.tsx";
import { PinButton, SnapshotBadges } from "../snapshots/parts.tsx";
import { isDeletable, isInDoubt, isVolume } from "../snapshots/words.ts";
import { SnapshotDamage } from "../verify/damage.tsx";
import { SnapshotContext } from "./context.ts";
import { DetailsPage } from "./details.tsx";
import { RestoreOnNodeDialog } from "./on-node.tsx";

export function SnapshotLayout(): ReactNode {
  const { job_id, run_id } = useParams({ from: "/app/jobs/$job_id/snapshots/$run_id" });
  const params = { job_id, run_id };
  const query = useQuery({
    queryKey: ["snapshot", params],
    queryFn: ({ signal }) => api.getSnapshot({ params, signal }),
    refetchInterval: ({ state }) => (isMoving(state.data?.delete_task) ? POLL.busy : POLL.idle),
  });
  return (
    <Loaded query={query}>
      {(snapshot) => (
        <SnapshotContext value={snapshot}>
          <Heading snapshot={snapshot} />
          <SnapshotDamage snapshot={snapshot} />
          {isInDoubt(snapshot) && <Doubt snapshot={snapshot} />}
          {snapshot.restorable && !isVolume(snapshot) ? (
            <>
              <nav className="segments" aria-label="Snapshot">
                <Link
                  to="/jobs/$job_id/snapshots/$run_id"
                  params={params}
                  activeOptions={{ exact: true, includeSearch: false }}
                >
                  Files
                </Link>
                <Link
                  to="/jobs/$job_id/snapshots/$run_id/compare"
                  params={params}
                  activeOptions={{ includeSearch: false }}
                >
                  Compare
                </Link>
                <Link to="/jobs/$job_id/snapshots/$run_id/details" params={params}>
                  Details
                </Link>
              </nav>
              <Outlet />
            </>
          ) : (
            <DetailsPage />
          )}
        </SnapshotContext>
      )}
    </Loaded>
  );
}

function Heading({ snapshot }: { snapshot: Snapshot }): ReactNode {
  const canManage = useCan("manage");
  const [opened, setOpened] = useState<"delete" | "log" | "restore">();
  const hasNodes = useUsableNodes().length > 0;
  const close = (): void => setOpened(undefined);
  return (
    <div className="page-header">
      <div>
        <div className="row">
          <h2 className="large">
            <UserText>{snapshot.name ?? formatDateTime(snapshot.ended_at)}</UserText>
          </h2>
          <SnapshotBadges snapshot={snapshot} />
        </div>
        <p className="muted">
          Taken <Time at={snapshot.ended_at} /> · {formatCount(snapshot.source_files, "file")} ·{" "}
          {formatBytes(snapshot.source_bytes)}
        </p>
      </div>
      <div className="row">
        {snapshot.delete_task && (
          <Button icon={ScrollText} onClick={() => setOpened("log")}>
            Delete log
          </Button>
        )}
        {canManage && snapshot.restorable && <PinButton snapshot={snapshot} />}
        {canManage && isDeletable(snapshot) && (
          <Button icon={Trash2} onClick={() => setOpened("delete")}>
            Delete
          </Button>
        )}
        {canManage && hasNodes && snapshot.restorable && (
          <Button
            variant={isVolume(snapshot) ? "primary" : undefined}
            icon={Server}
            onClick={() => setOpened("restore")}
          >
            Restore on a node
          </Button>
        )}
        {snapshot.restorable && !isVolume(snapshot) && (
          <Link
            to="/jobs/$job_id/snapshots/$run_id/restore"
            params={{ job_id: snapshot.job_id, run_id: snapshot.run_id }}
            className="button primary"
          >
            <ArchiveRestore />
            Restore
          </Link>
        )}
      </div>
      {opened === "delete" && <DeleteDialog snapshots={[snapshot]} onClose={close} />}
      {opened === "restore" && <RestoreOnNodeDialog onClose={close} />}
      {opened === "log" && snapshot.delete_task && <TaskDrawer task={snapshot.delete_task} onClose={close} />}
    </div>
  );
}

function Doubt({ snapshot: { job_id, run_id, quality, quality_reason } }: { snapshot: Snapshot }): ReactNode {
  return (
    <Notice
      tone="warn"
      title={quality === "partial" ? "This snapshot is partial" : "This snapshot looks suspect"}
      action={
        <div className="row">
          <Link to="/jobs/$job_id/runs" params={{ job_id }} search={{ run: run_id }} className="button small">
            Show run
          </Link>
          {useCan("manage") && (
            <ActionButton
              small
              run={() => api.acceptSnapshot({ params: { job_id, run_id } })}
              done="Accepted. Retention now counts it as good."
            >
              Accept as good
            </ActionButton>
          )}
        </div>
      }
    >
      <UserText>{quality_reason ?? ""}</UserText> Until it is accepted, retention never lets it replace a good
      one.
    </Notice>
  );
}
