import { ScanSearch } from "lucide-react";
import type { ReactNode } from "react";
import type { TargetScan } from "../../../core/api/schemas/jobs.ts";
import { scanAll } from "../../../core/recover/scan-all.ts";
import { formatCount } from "../../../core/units.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { Button } from "../../ui/button.tsx";
import { ErrorNotice, Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { ScrollList } from "../../ui/scroll-list.tsx";
import { UserText } from "../../ui/text.tsx";
import { TargetName } from "../targets/parts.tsx";

const FINDINGS = { missing: "missing", damaged: "damaged", adopted: "adopted", unknown: "left alone" };
const KINDS = Object.keys(FINDINGS) as (keyof typeof FINDINGS)[];
const MOST_LISTED = 200;

export function ScanCard(): ReactNode {
  const { id } = useJob();
  const scan = useAction(() => scanAll(api, id));
  return (
    <Card
      title="Scan"
      description="Marks copies that vanished from the job's targets, and adopts complete backups that the hub does not know."
    >
      <div>
        <Button icon={ScanSearch} busy={scan.isPending} onClick={() => scan.mutate()}>
          Scan targets
        </Button>
      </div>
      <ErrorNotice error={scan.error} />
      {scan.data && (
        <div className="stack" role="status">
          {scan.data.length === 0 && <Notice>The job has no target that needs a scan.</Notice>}
          {scan.data.map((found) => (
            <Findings key={found.target_id} found={found} />
          ))}
        </div>
      )}
    </Card>
  );
}

export function Findings({ found }: { found: TargetScan }): ReactNode {
  const title = <TargetName id={found.target_id} />;
  if (found.error !== null) {
    return (
      <Notice tone="bad" title={title}>
        It could not be scanned: <UserText>{found.error}</UserText>
      </Notice>
    );
  }
  const kinds = KINDS.filter((kind) => found[kind].length > 0);
  const counts = kinds.map((kind) => `${found[kind].length} ${FINDINGS[kind]}`).join(", ");
  return (
    <>
      <Notice tone={found.missing.length + found.damaged.length > 0 ? "warn" : "good"} title={title}>
        {formatCount(found.checked, "copy", "copies")} checked: {counts || "nothing amiss"}.
      </Notice>
      {found.unread.length > 0 && (
        <Notice>
          The hub cannot tell which data belongs to {formatCount(found.unread.length, "snapshot")}, so it
          keeps all that it found. To let deletes free space, run <code>holdfast scan</code>, with the key if
          the job has one.
        </Notice>
      )}
      {kinds.length > 0 && (
        <ScrollList label="Findings">
          {kinds.flatMap((kind) =>
            found[kind].slice(0, MOST_LISTED).map((name) => (
              <li key={`${kind} ${name}`}>
                <code>
                  <UserText>{name}</UserText>
                </code>
                <span className="muted">{FINDINGS[kind]}</span>
              </li>
            )),
          )}
        </ScrollList>
      )}
    </>
  );
}
