import "./start.css";
import { Link, useNavigate } from "@tanstack/react-router";
import { KeyRound } from "lucide-react";
import { type ReactNode, useState } from "react";
import { COMMAND_DOWNLOAD_PATH } from "../../../core/api/routes/system.ts";
import { shellPath, shellQuote } from "../../../core/shell-quote.ts";
import { formatCount } from "../../../core/units.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useJobs } from "../../api/jobs.ts";
import { Requires } from "../../shell/requires.tsx";
import { Button } from "../../ui/button.tsx";
import { CodeBlock } from "../../ui/code.tsx";
import { TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { ErrorNotice, Notice } from "../../ui/notice.tsx";
import { Card, PageHeader } from "../../ui/page.tsx";
import { UserText } from "../../ui/text.tsx";

const DEFAULT_JOB = "project";
const DEFAULT_FOLDER = "~/project";

export function StartPage(): ReactNode {
  return (
    <>
      <PageHeader title="Get started">Make a first backup, and get it back.</PageHeader>
      <Requires scope="manage">
        <div className="start">
          <FromTerminal />
          <FromBrowser />
        </div>
      </Requires>
    </>
  );
}

function FromTerminal(): ReactNode {
  const [folder, setFolder] = useState(DEFAULT_FOLDER);
  const [name, setName] = useState(DEFAULT_JOB);
  const jobName = name.trim() || DEFAULT_JOB;
  const job = useJobs().data?.find((each) => each.name === jobName && each.snapshot_count > 0);
  const token = useAction(() =>
    api.createToken({ body: { name: "Command line", scopes: ["backup", "read"] } }),
  );

  return (
    <Card title="From a terminal" description="For servers and schedules. Keeps owners, modes and links.">
      <ol className="steps">
        <li>
          <h3>Get the command</h3>
          <p className="muted">
            It is{" "}
            <a href={COMMAND_DOWNLOAD_PATH} download>
              one file
            </a>
            , and needs only Node 20 or newer.
          </p>
          <CodeBlock label="the install commands">
            {`curl -fsSL -o ~/holdfast.cjs ${shellQuote(location.origin + COMMAND_DOWNLOAD_PATH)}\nholdfast() { node ~/holdfast.cjs "$@"; }`}
          </CodeBlock>
        </li>
        <li>
          <h3>Connect it to this hub</h3>
          {token.data ? (
            <Notice tone="good">Your token is in the command below. It is shown only this once.</Notice>
          ) : (
            <div className="row">
              <Button variant="primary" icon={KeyRound} busy={token.isPending} onClick={() => token.mutate()}>
                Create token
              </Button>
              <span className="muted">It can back up and restore, but never delete.</span>
            </div>
          )}
          <ErrorNotice error={token.error} />
          <CodeBlock label="the login command">
            {`holdfast login --url ${shellQuote(location.origin)} --token ${shellQuote(token.data?.token ?? "TOKEN")}`}
          </CodeBlock>
        </li>
        <li>
          <h3>Back up a folder</h3>
          <div className="fields">
            <TextField label="Folder" spellCheck={false} value={folder} onChange={setFolder} />
            <TextField label="Job" maxLength={200} value={name} onChange={setName} />
          </div>
          <CodeBlock label="the backup command">{`holdfast backup ${shellPath(folder || DEFAULT_FOLDER)} --job ${shellQuote(jobName)}`}</CodeBlock>
          <div aria-live="polite">
            {job ? (
              <Notice
                tone="good"
                action={
                  <Link to="/jobs/$job_id/snapshots" params={{ job_id: job.id }} className="button small">
                    Show snapshots
                  </Link>
                }
              >
                <UserText>{job.name}</UserText> has {formatCount(job.snapshot_count, "snapshot")}. Later
                backups send only what changed.
              </Notice>
            ) : (
              <p className="muted">
                The job is created on first use. This page tells you when the backup has arrived.
              </p>
            )}
          </div>
        </li>
        <li>
          <h3>Get it back</h3>
          <CodeBlock label="the restore command">{`holdfast restore --job ${shellQuote(jobName)} --to ~/restored`}</CodeBlock>
        </li>
      </ol>
    </Card>
  );
}

function FromBrowser(): ReactNode {
  const navigate = useNavigate();
  const [name, setName] = useState("documents");
  const open = useAction(
    () => api.ensureJob({ body: { name } }),
    (job) => navigate({ to: "/jobs/$job_id/backup", params: { job_id: job.id } }),
  );
  return (
    <Card
      title="From this browser"
      description="Nothing to install. Pick a folder, see what changed, and send only that."
    >
      <Form action={open} submit="Back up from the browser">
        <TextField label="Name for the backups" required maxLength={200} value={name} onChange={setName} />
      </Form>
    </Card>
  );
}
