import { Link } from "@tanstack/react-router";
import { Download, PackagePlus } from "lucide-react";
import type { ReactNode } from "react";
import { formatBytes, formatCount } from "../../../core/units.ts";
import type { ImportReport } from "../../transfer/packages/import.worker.ts";
import { PathLists } from "../../transfer/ui/path-lists.tsx";
import { saveBlob } from "../../transfer/ui/save.ts";
import { Button } from "../../ui/button.tsx";
import { Stat, Stats } from "../../ui/figures.tsx";
import { formatClockTime, formatNumber } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { UserText } from "../../ui/text.tsx";

export function DryRunCard({ report, onImport }: { report: ImportReport; onImport: () => void }): ReactNode {
  const { newest, unrelated } = report;
  return (
    <Card
      title="Dry run"
      description={
        <>
          What <UserText>{newest.name}</UserText>, of {formatClockTime(newest.time)}, would change. Nothing
          has been sent yet.
        </>
      }
    >
      {unrelated.length > 0 && (
        <Notice tone="warn" title="Not all packages are of the same job">
          The files of <UserText>{unrelated.join(", ")}</UserText> are not taken. Import them separately.
        </Notice>
      )}
      <Changes report={report} />
      <div className="row">
        <Button variant="primary" icon={PackagePlus} onClick={onImport}>
          Import as a new snapshot
        </Button>
        <span className="field-hint">Earlier snapshots keep what is replaced or deleted.</span>
      </div>
    </Card>
  );
}

export function ImportedCard({ report }: { report: ImportReport }): ReactNode {
  const { job_id, run_id, newest, idMap, quality, quality_reason, transfer_bytes = 0 } = report;
  return (
    <Card
      title="Import complete"
      description={
        <>
          <UserText>{newest.name}</UserText>, with {formatBytes(transfer_bytes)} sent to the hub.
        </>
      }
      actions={
        <>
          {idMap && (
            <Button icon={Download} onClick={() => saveBlob(idMap, `id-map-${run_id}.json`)}>
              Download the id map
            </Button>
          )}
          {run_id && (
            <Link to="/jobs/$job_id/snapshots/$run_id" params={{ job_id, run_id }} className="button">
              Open snapshot
            </Link>
          )}
        </>
      }
    >
      {quality_reason && (
        <Notice tone="warn" title={`This snapshot is ${quality}`}>
          <UserText>{quality_reason}</UserText>
        </Notice>
      )}
      {idMap && (
        <Notice>Entries got new ids. Download the old-to-new map now, since the hub does not keep it.</Notice>
      )}
      <Changes report={report} />
    </Card>
  );
}

function Changes({ report }: { report: ImportReport }): ReactNode {
  const { added, replaced, skipped, deleted, unchanged, changes } = report;
  const counts = { Added: added, Replaced: replaced, Skipped: skipped, Deleted: deleted };
  return (
    <>
      <Stats>
        {Object.entries(counts).map(([label, count]) => (
          <Stat key={label} label={label}>
            {formatNumber(count)}
          </Stat>
        ))}
      </Stats>
      {unchanged > 0 && (
        <p className="muted">{formatCount(unchanged, "entry is", "entries are")} the same in both.</p>
      )}
      {skipped > 0 && (
        <Notice tone="warn" title={`${formatCount(skipped, "entry is", "entries are")} skipped`}>
          A file and a folder have the same name there. Tree level 2 would replace the job's.
        </Notice>
      )}
      <PathLists
        lists={{
          Deleted: changes.delete,
          Skipped: changes.skip,
          Replaced: changes.replace,
          Added: changes.add,
        }}
      />
    </>
  );
}
