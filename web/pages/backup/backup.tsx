import { CloudUpload, Lock } from "lucide-react";
import { type ReactNode, useSyncExternalStore } from "react";
import { useJob } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { backupSession } from "../../transfer/backup/session.ts";
import { InsecureNotice } from "../../transfer/ui/status.tsx";
import { Button } from "../../ui/button.tsx";
import { EmptyState } from "../../ui/states.tsx";
import { KeyGate } from "../encryption/gate.tsx";
import { ChangesCard } from "./changes.tsx";
import { Chooser } from "./chooser.tsx";
import { Limits } from "./limits.tsx";
import { BackupOutcome } from "./outcome.tsx";
import { RememberedCard, useRemembered } from "./remembered.tsx";
import { RunningCard } from "./running.tsx";

export function BackupPage(): ReactNode {
  const job = useJob();
  if (!useCan("backup")) {
    return (
      <EmptyState icon={Lock} title="Only for operators and owners">
        Your role cannot make backups. An owner of the organization can change it.
      </EmptyState>
    );
  }
  if (job.status !== "active") {
    return (
      <EmptyState icon={Lock} title="This job takes no backups">
        Only an active job does.
      </EmptyState>
    );
  }
  return isSecureContext ? (
    <KeyGate>
      <Backup jobId={job.id} />
    </KeyGate>
  ) : (
    <InsecureNotice />
  );
}

function Backup({ jobId }: { jobId: string }): ReactNode {
  const session = backupSession(jobId);
  const state = useSyncExternalStore(session.subscribe, session.get);
  const { chosen, running, outcome } = state;
  const remembered = useRemembered(jobId);
  const isOffered = !chosen && remembered && (remembered.handle || remembered.unfinished);
  if (chosen && running) {
    return (
      <div className="stack transfer">
        <RunningCard session={session} state={state} chosen={chosen} running={running} />
      </div>
    );
  }
  return (
    <div className="stack transfer">
      {outcome && (
        <div role="status">
          <BackupOutcome outcome={outcome} />
        </div>
      )}
      {isOffered && <RememberedCard session={session} folder={remembered} />}
      {chosen && <ChangesCard session={session} state={state} chosen={chosen} />}
      <Chooser
        onChosen={(folder) => session.choose(folder)}
        isCompact={Boolean(chosen || isOffered || outcome?.kind === "done")}
      />
      {!chosen && !isOffered && outcome?.kind !== "done" && (
        <div className="row">
          <Button variant="primary" icon={CloudUpload} disabled>
            Back up
          </Button>
          <span className="muted">
            Choose a folder first. You will see what changed before anything is sent.
          </span>
        </div>
      )}
      <Limits />
    </div>
  );
}
