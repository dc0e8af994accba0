import { CloudUpload } from "lucide-react";
import { type ReactNode, useState } from "react";
import { formatBytes, formatCount } from "../../../core/units.ts";
import type { Comparison } from "../../transfer/backup/backup.worker.ts";
import type { BackupSession, BackupState } from "../../transfer/backup/session.ts";
import type { ChosenFolder } from "../../transfer/folders/choose.ts";
import { PathLists } from "../../transfer/ui/path-lists.tsx";
import { ProgressLine, TroubleNotice } from "../../transfer/ui/status.tsx";
import { Button } from "../../ui/button.tsx";
import { CheckField } from "../../ui/fields.tsx";
import { Stat, Stats } from "../../ui/figures.tsx";
import { formatNumber } from "../../ui/format.ts";
import { ErrorNotice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { visibleText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { HiddenNotice, MissingNotice, UnreadableNotice } from "./warnings.tsx";

interface ChangesProps {
  session: BackupSession;
  state: BackupState;
  chosen: ChosenFolder;
}

/** What a backup of the chosen folder would change. */
export function ChangesCard({ session, state, chosen }: ChangesProps): ReactNode {
  const { comparison, comparisonError, scanned, trouble } = state;
  const [readsAll, setReadsAll] = useState(false);
  return (
    <Card
      title={visibleText(chosen.name) || "The chosen folder"}
      description={comparison ? <Summary comparison={comparison} /> : "You need not wait for the comparison."}
      actions={
        <>
          <Button variant="quiet" onClick={() => session.choose(undefined)}>
            Clear
          </Button>
          <Button variant="primary" icon={CloudUpload} onClick={() => session.backUp(readsAll)}>
            Back up
          </Button>
        </>
      }
    >
      <TroubleNotice reason={trouble} />
      <ErrorNotice error={comparisonError} />
      {comparison && <Changes comparison={comparison} chosen={chosen} readsAll={readsAll} />}
      {!comparison && !comparisonError && (
        <ProgressLine label="Comparison">
          Looking for changes: {formatCount(scanned, "file")} so far
        </ProgressLine>
      )}
      {(!comparison || comparison.toRead.bytes < comparison.bytes) && (
        <CheckField
          label="Read every file again"
          hint="Otherwise a file with the same size and modification time as before counts as unchanged. Either way, only new data is sent."
          checked={readsAll}
          onChange={setReadsAll}
        />
      )}
    </Card>
  );
}

function Summary({
  comparison: { files, bytes, excluded, previous },
}: {
  comparison: Comparison;
}): ReactNode {
  return (
    <>
      {formatCount(files, "file")}, {formatBytes(bytes)}
      {excluded > 0 && ` · ${formatNumber(excluded)} left out by ignore patterns`} ·{" "}
      {previous ? (
        <>
          compared with the snapshot taken <Time at={previous.ended_at} />
        </>
      ) : (
        "this will be the job's first snapshot"
      )}
    </>
  );
}

function Changes({
  comparison,
  chosen,
  readsAll,
}: {
  comparison: Comparison;
  chosen: ChosenFolder;
  readsAll: boolean;
}): ReactNode {
  const { added, changed, removed, hidden, unreadable } = comparison.changes;
  const toRead = readsAll ? comparison : comparison.toRead;
  const lists = { Changed: changed, Added: added, Removed: removed, Hidden: hidden, Unreadable: unreadable };
  return (
    <>
      <MissingNotice comparison={comparison} />
      <HiddenNotice comparison={comparison} way={chosen.way} />
      <UnreadableNotice count={unreadable.count} />
      <Stats>
        <Stat label="Added" note={formatBytes(added.bytes)}>
          {formatNumber(added.count)}
        </Stat>
        <Stat label="Changed" note={formatBytes(changed.bytes)}>
          {formatNumber(changed.count)}
        </Stat>
        <Stat label="Removed" note={formatBytes(removed.bytes)}>
          {formatNumber(removed.count)}
        </Stat>
        <Stat label="To read" note={formatCount(toRead.files, "file")}>
          {formatBytes(toRead.bytes)}
        </Stat>
      </Stats>
      <PathLists lists={lists} />
    </>
  );
}
