import { Download, FolderOpen } from "lucide-react";
import { type ReactNode, useState, useSyncExternalStore } from "react";
import type { ByteString } from "../../../core/names.ts";
import { shellQuote } from "../../../core/shell-quote.ts";
import { useJob } from "../../api/jobs.ts";
import { hasFolderPicker, pickFolder } from "../../transfer/folders/choose.ts";
import { type RestoreSession, restoreSession } from "../../transfer/restore/session.ts";
import { InsecureNotice } from "../../transfer/ui/status.tsx";
import { Button } from "../../ui/button.tsx";
import { CodeBlock } from "../../ui/code.tsx";
import { ErrorNotice, Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { useSnapshot } from "../snapshot/context.ts";
import { DownloadControl } from "../snapshot/download.tsx";
import { RestoreOutcome } from "./outcome.tsx";
import { PreviewCard } from "./preview.tsx";
import { RunningCard } from "./running.tsx";

/** The ways to get a folder or a file of the snapshot back. */
export function Ways({ from, kind }: { from: ByteString; kind: "file" | "dir" | "symlink" }): ReactNode {
  const job = useJob();
  const { job_id, run_id, source_bytes } = useSnapshot();
  const session = restoreSession({ jobId: job_id, runId: run_id, from });
  const state = useSyncExternalStore(session.subscribe, session.get);
  const { root, running, outcome } = state;
  return (
    <div className="stack transfer">
      {outcome && (
        <div role="status">
          <RestoreOutcome session={session} outcome={outcome} />
        </div>
      )}
      {root && running && <RunningCard session={session} state={state} name={root.name} running={running} />}
      {root && !running && <PreviewCard session={session} state={state} name={root.name} />}
      {!root && (
        <div className="columns">
          {kind === "dir" && <IntoFolder session={session} />}
          <Card
            title="As a download"
            description={
              job.encryption
                ? `${kind === "file" ? "" : "A zip with links, permissions and times. "}Chrome and Edge save any size. Other browsers need the memory for all of it.`
                : kind === "file"
                  ? "Works in any browser."
                  : "A zip with links, permissions and times. It works in any browser, at any size."
            }
          >
            <div className="row">
              <DownloadControl
                className="button"
                kind={kind === "file" ? "file" : "dir"}
                runId={run_id}
                path={from}
                bytes={source_bytes}
              >
                <Download />
                {kind === "file" ? "Download file" : "Download zip"}
              </DownloadControl>
            </div>
          </Card>
        </div>
      )}
      {!root && from === "" && (
        <Card title="With the command" description="The exact copy, with owners and hard links too.">
          <CodeBlock label="the restore command">{`holdfast restore --job ${shellQuote(job.name)} --snapshot ${shellQuote(run_id)} --to ~/restored`}</CodeBlock>
        </Card>
      )}
    </div>
  );
}

function IntoFolder({ session }: { session: RestoreSession }): ReactNode {
  const [error, setError] = useState<unknown>();
  async function pick(): Promise<void> {
    setError(undefined);
    const root = await pickFolder("readwrite");
    if (root) session.choose(root);
  }
  return (
    <Card
      title="Into a folder"
      description="You see a preview first, and only files that differ are written."
    >
      <ErrorNotice error={error} />
      {!isSecureContext ? (
        <InsecureNotice />
      ) : hasFolderPicker() ? (
        <div className="row">
          <Button variant="primary" icon={FolderOpen} onClick={() => pick().catch(setError)}>
            Pick a folder
          </Button>
        </div>
      ) : (
        <Notice>This browser cannot write to a folder. Chrome and Edge can; here, take the download.</Notice>
      )}
    </Card>
  );
}
