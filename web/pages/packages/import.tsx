import { ListChecks } from "lucide-react";
import { type ReactNode, useSyncExternalStore } from "react";
import { formatBytes } from "../../../core/units.ts";
import { useJob } from "../../api/jobs.ts";
import { type ImportSession, type ImportState, importSession } from "../../transfer/packages/session.ts";
import { ProgressLine, TroubleNotice } from "../../transfer/ui/status.tsx";
import { Button } from "../../ui/button.tsx";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { UserText } from "../../ui/text.tsx";
import { PackageChooser, SourcesCard } from "./chooser.tsx";
import { LevelsCard } from "./levels.tsx";
import { DryRunCard, ImportedCard } from "./report.tsx";

export function Import(): ReactNode {
  const session = importSession(useJob().id);
  const state = useSyncExternalStore(session.subscribe, session.get);
  const { sources, settings, step } = state;
  if (step.kind === "working" && !step.isDryRun) return <WorkingCard session={session} state={state} />;
  return (
    <>
      {step.kind === "done" && (
        <div role="status">
          <ImportedCard report={step.report} />
        </div>
      )}
      {step.kind === "incomplete" && (
        <div role="status">
          <Notice tone="warn" title="Add another package">
            <UserText>{step.message}</UserText>
          </Notice>
        </div>
      )}
      {(step.kind === "failed" || step.kind === "cancelled") && (
        <Notice
          tone={step.kind === "failed" ? "bad" : "info"}
          title={step.kind === "failed" ? "Nothing was imported" : "The import was cancelled"}
        >
          {step.kind === "failed" && <UserText>{`${step.message} `}</UserText>}
          Earlier snapshots are untouched.
        </Notice>
      )}
      <PackageChooser session={session} isCompact={sources.length > 0 || step.kind === "done"} />
      {sources.length > 0 && (
        <>
          <SourcesCard session={session} sources={sources} />
          <LevelsCard settings={settings} onChange={(changes) => session.configure(changes)} />
          {step.kind === "working" ? (
            <WorkingCard session={session} state={state} />
          ) : step.kind === "previewed" ? (
            <DryRunCard report={step.report} onImport={() => session.import()} />
          ) : (
            <div className="row">
              <Button variant="primary" icon={ListChecks} onClick={() => session.dryRun()}>
                Start the dry run
              </Button>
              <span className="muted">You see what would change before anything is sent.</span>
            </div>
          )}
        </>
      )}
    </>
  );
}

function WorkingCard({ session, state }: { session: ImportSession; state: ImportState }): ReactNode {
  const { step, trouble } = state;
  if (step.kind !== "working") return null;
  const { doneBytes = 0, totalBytes, sentBytes = 0 } = step.progress ?? {};
  return (
    <Card
      title={step.isDryRun ? "Working out the dry run" : "Importing"}
      description={
        step.isDryRun
          ? "Nothing is sent or changed."
          : "You can use the rest of the console meanwhile. Keep this tab open."
      }
      actions={
        <Button busy={step.isCancelling} onClick={() => session.cancel()}>
          Cancel
        </Button>
      }
    >
      <TroubleNotice reason={trouble} />
      <ProgressLine
        label="Import progress"
        fraction={totalBytes ? Math.min(0.99, doneBytes / totalBytes) : undefined}
      >
        {totalBytes === undefined
          ? `Checking the packages against their hashes: ${formatBytes(doneBytes)} so far`
          : `${formatBytes(doneBytes)} of ${formatBytes(totalBytes)} · ${formatBytes(sentBytes)} sent`}
      </ProgressLine>
    </Card>
  );
}
