import { type ReactNode, useSyncExternalStore } from "react";
import { formatBytes } from "../../../core/units.ts";
import { Button } from "../../ui/button.tsx";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { visibleText } from "../../ui/text.tsx";
import { type Download, downloads } from "../download/downloads.ts";
import { ProgressLine, TroubleNotice } from "./status.tsx";

/** Those that this tab is making of a job's snapshots. */
export function Downloads({ jobId }: { jobId: string }): ReactNode {
  const { running } = useSyncExternalStore(downloads.subscribe, downloads.get);
  const shown = running.filter(({ order }) => order.jobId === jobId);
  if (shown.length === 0) return null;
  return (
    <div className="stack downloads">
      {shown.map((download) => (
        <DownloadCard key={download.id} download={download} />
      ))}
    </div>
  );
}

function DownloadCard({ download }: { download: Download }): ReactNode {
  const { order, progress, trouble, strainsMemory, cancel } = download;
  const { doneBytes = 0, totalBytes } = progress ?? {};
  return (
    <Card
      title={`Decrypting ${visibleText(order.name)}`}
      description="Keep this tab open."
      actions={<Button onClick={cancel}>Cancel</Button>}
    >
      <TroubleNotice reason={trouble} />
      {strainsMemory && (
        <Notice tone="warn">
          This browser gathers the whole download before it saves it, which fails if it does not fit in
          memory. Chrome, Edge and the <code>holdfast</code> command write straight to disk.
        </Notice>
      )}
      <ProgressLine label="Progress" fraction={totalBytes ? doneBytes / totalBytes : undefined}>
        {formatBytes(doneBytes)} {totalBytes === undefined ? "read" : `of ${formatBytes(totalBytes)}`}
      </ProgressLine>
    </Card>
  );
}
