import { Link } from "@tanstack/react-router";
import { ShieldCheck, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Copy } from "../../../core/api/schemas/snapshots.ts";
import { useCan } from "../../api/session.ts";
import { Badge } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { Facts } from "../../ui/figures.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { Card } from "../../ui/page.tsx";
import { UserText, visibleText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { NodeName } from "../nodes/parts.tsx";
import { DeleteDialog } from "../snapshots/delete-dialog.tsx";
import { COPY_STATUS, describeTarget, FORMATS, isGone } from "../snapshots/words.ts";
import { describeVerified } from "../verify/damage.tsx";
import { VerifyDialog } from "../verify/dialog.tsx";
import { useSnapshot } from "./context.ts";

export function whenAndWho(at: number | null, by: string | null): ReactNode {
  return (
    at !== null && (
      <>
        {formatDateTime(at)}
        {by && (
          <>
            {" "}
            by <UserText>{by}</UserText>
          </>
        )}
      </>
    )
  );
}

export function CopyCard({ copy }: { copy: Copy }): ReactNode {
  const snapshot = useSnapshot();
  const canManage = useCan("manage") && copy.status === "present";
  const canDelete = canManage && snapshot.copies.some((other) => other !== copy && !isGone(other));
  const [opened, setOpened] = useState<"verify" | "delete">();
  const close = (): void => setOpened(undefined);
  return (
    <Card title={visibleText(describeTarget(copy.target))} actions={<Badge {...COPY_STATUS[copy.status]} />}>
      <Facts
        facts={{
          Role: copy.role === "primary" ? "Primary copy" : "Replica",
          Format: (
            <>
              {FORMATS[copy.artifact_format]} (<code>{copy.artifact_format}</code>)
            </>
          ),
          Location: (
            <code>
              <UserText>{copy.target.location}</UserText>
            </code>
          ),
          Node: <NodeName id={copy.node_id} />,
          Expires: copy.destroy_at !== null && (
            <>
              {formatDateTime(copy.destroy_at)} (<Time at={copy.destroy_at} />)
            </>
          ),
          Verified: !isGone(copy) && describeVerified(copy),
          Damaged: !isGone(copy) && copy.damaged_at !== null && `Found ${formatDateTime(copy.damaged_at)}`,
          Deleted: whenAndWho(copy.deleted_at, copy.deleted_by),
          Reason: copy.delete_reason && <UserText>{copy.delete_reason}</UserText>,
          "Last error": copy.last_error && <UserText>{copy.last_error}</UserText>,
          "Pin not mirrored": copy.sidecar_error && <UserText>{copy.sidecar_error}</UserText>,
          Delete: (copy.status === "deleting" || copy.status === "error") && (
            <Link to="/maintenance" search={{ job_id: snapshot.job_id, kind: "delete" }}>
              Show the job's tasks
            </Link>
          ),
        }}
      />
      {canManage && (
        <div className="row">
          <Button small icon={ShieldCheck} onClick={() => setOpened("verify")}>
            Verify now
          </Button>
          {canDelete && (
            <Button small icon={Trash2} onClick={() => setOpened("delete")}>
              Delete this copy
            </Button>
          )}
        </div>
      )}
      {opened === "verify" && <VerifyDialog only={{ run_id: snapshot.run_id, copy }} onClose={close} />}
      {opened === "delete" && <DeleteDialog snapshots={[snapshot]} copy={copy} onClose={close} />}
    </Card>
  );
}
