import { type ReactNode, useState } from "react";
import { shellQuote } from "../../../core/shell-quote.ts";
import { useJob } from "../../api/jobs.ts";
import { CodeBlock } from "../../ui/code.tsx";
import { CheckField, SelectField, TextField } from "../../ui/fields.tsx";
import { Card } from "../../ui/page.tsx";

const EXAMPLE_HUB = "https://backup.example.com";

export function SyncCard(): ReactNode {
  const job = useJob();
  const [direction, setDirection] = useState<"--to" | "--from">("--to");
  const [url, setUrl] = useState("");
  const [peerJob, setPeerJob] = useState("");
  const [takesAll, setTakesAll] = useState(false);
  const words = [
    `HOLDFAST_PEER_TOKEN=TOKEN holdfast sync --job ${shellQuote(job.name)}`,
    `${direction} ${shellQuote(url.trim() || EXAMPLE_HUB)}`,
    peerJob !== "" && `--peer-job ${shellQuote(peerJob)}`,
    takesAll && "--all",
  ];
  return (
    <Card
      title="Sync with another hub"
      description="The console talks to no other host, so the command does this. It sends only what the receiver lacks, resumes when it is run again, and deletes no snapshot."
    >
      <div className="fields">
        <SelectField
          label="Direction"
          options={{ "--to": "Send to the other hub", "--from": "Fetch from the other hub" }}
          value={direction}
          onChange={setDirection}
        />
        <TextField label="The other hub" type="url" placeholder={EXAMPLE_HUB} value={url} onChange={setUrl} />
        <TextField
          label="The job's name there"
          placeholder="The same"
          value={peerJob}
          onChange={setPeerJob}
        />
      </div>
      <CheckField
        label="Every snapshot that the receiver lacks"
        hint="Not only the newest. For this, the receiver's token needs the scope manage."
        checked={takesAll}
        onChange={setTakesAll}
      />
      <CodeBlock label="the sync command">{words.filter(Boolean).join(" ")}</CodeBlock>
      <p className="field-hint">
        Run it where the command is logged in to this hub, with a token of the other hub in place of TOKEN.
      </p>
    </Card>
  );
}
