import { ArchiveRestore } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Paths } from "../../../core/backup/preview.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import type { Choice, RestorePreview } from "../../transfer/restore/preview.ts";
import type { RestoreSession, RestoreState } from "../../transfer/restore/session.ts";
import { PathLists } from "../../transfer/ui/path-lists.tsx";
import { ProgressLine, TroubleNotice } from "../../transfer/ui/status.tsx";
import { Button } from "../../ui/button.tsx";
import { ChoiceField } from "../../ui/fields.tsx";
import { Stat, Stats } from "../../ui/figures.tsx";
import { formatNumber } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { visibleText } from "../../ui/text.tsx";
import { Problems } from "./problems.tsx";

interface PreviewProps {
  session: RestoreSession;
  state: RestoreState;
  name: string;
}

export function PreviewCard({
  session,
  state: { preview, scanned, trouble },
  name,
}: PreviewProps): ReactNode {
  return (
    <Card
      title={`Restore into ${visibleText(name)}`}
      description="Nothing has been written yet."
      actions={
        <Button variant="quiet" onClick={() => session.choose(undefined)}>
          Cancel
        </Button>
      }
    >
      <TroubleNotice reason={trouble} />
      {preview ? (
        <Preview session={session} preview={preview} />
      ) : (
        <ProgressLine label="Comparison">
          Comparing contents: {formatCount(scanned, "entry", "entries")} so far
        </ProgressLine>
      )}
    </Card>
  );
}

function Preview({ session, preview }: { session: RestoreSession; preview: RestorePreview }): ReactNode {
  const [choice, setChoice] = useState<Choice>("keep");
  const { changes, unchanged, problems } = preview[choice];
  const { added, replaced, deleted } = changes;
  const { extras } = preview;
  const lacking = `The folder has ${formatCount(extras.count, "entry", "entries")} that the snapshot lacks`;
  const canDelete = preview.delete.changes.deleted.count > 0;
  const deletes = deleted.count > 0;
  const lists: Record<string, Paths> =
    choice !== "keep"
      ? { Deleted: deleted, Replaced: replaced, Added: added }
      : { Replaced: replaced, Added: added, Kept: extras };
  const isIncomplete = preview.delete.problems.length > 0;
  return (
    <>
      <Stats>
        <Stat label="Added" note={formatBytes(added.bytes)}>
          {formatNumber(added.count)}
        </Stat>
        <Stat label="Replaced" note={formatBytes(replaced.bytes)}>
          {formatNumber(replaced.count)}
        </Stat>
        <Stat label="Deleted" note={deletes ? "files and folders" : "nothing is deleted"}>
          {formatNumber(deleted.count)}
        </Stat>
        <Stat label="Already right" note={formatBytes(unchanged.bytes)}>
          {formatNumber(unchanged.count)}
        </Stat>
      </Stats>
      <PathLists key={choice} lists={lists} />
      <Problems session={session} problems={problems} title="cannot be written here" />
      {extras.count > 0 && !canDelete && (
        <Notice title={lacking}>
          Nothing is deleted, since not all of the snapshot can be written here.
        </Notice>
      )}
      {canDelete && (
        <ChoiceField
          legend={lacking}
          value={choice}
          onChange={setChoice}
          options={{
            keep: {
              label: "Keep them",
              hint: "Tree level 1. Where a file meets a folder of the same name, it is skipped.",
            },
            replace: {
              label: "Delete only those in the way",
              hint: "Tree level 2. A file replaces a folder of the same name, and the reverse.",
            },
            delete: {
              label: "Delete them",
              hint: isIncomplete
                ? "Tree level 3. Some entries cannot be written, so only what stands in a restored entry's way is deleted."
                : "Tree level 3. For good, without the bin, and only once everything else is restored.",
            },
          }}
        />
      )}
      <div className="row">
        <Button
          variant={deletes ? "danger" : "primary"}
          icon={ArchiveRestore}
          onClick={() => session.restore(choice)}
        >
          {deletes ? "Restore and delete" : "Restore"}
        </Button>
        <span className="field-hint">
          A browser folder takes content only (object level 1), since a browser can set no times, modes or
          links.
        </span>
      </div>
    </>
  );
}
