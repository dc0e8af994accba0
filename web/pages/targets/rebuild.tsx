import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import { type ReactNode, useState } from "react";
import { allItems } from "../../../core/api/client.ts";
import type { StoredJob } from "../../../core/api/schemas/recovery.ts";
import type { Target } from "../../../core/api/schemas/targets.ts";
import { scanAll } from "../../../core/recover/scan-all.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { SelectField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { Notice } from "../../ui/notice.tsx";
import { Loaded } from "../../ui/states.tsx";
import { UserText, visibleText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { Findings } from "../job/scan.tsx";
import { FORMATS } from "../snapshots/words.ts";

interface Props {
  target: Target;
  onClose: () => void;
}

export function RebuildDialog({ target, onClose }: Props): ReactNode {
  const query = useQuery({
    queryKey: ["stored-jobs", target.id],
    async queryFn({ signal }) {
      const params = { target_id: target.id };
      const jobs: StoredJob[] = [];
      for await (const job of allItems((cursor) => api.findStoredJobs({ params, body: { cursor }, signal })))
        jobs.push(job);
      return jobs.sort((left, right) => Number(left.in_catalog) - Number(right.in_catalog));
    },
    staleTime: "static",
    gcTime: 0,
    retry: false,
  });
  return (
    <Dialog title="Rebuild a job" onClose={onClose}>
      <p>
        Recreates a job with its snapshots and pins from what lies on{" "}
        <strong>
          <UserText>{target.name}</UserText>
        </strong>
        . Nothing is removed there.
      </p>
      <Loaded query={query}>
        {([first, ...rest]) =>
          first ? (
            <RebuildForm target={target} jobs={[first, ...rest]} onClose={onClose} />
          ) : (
            <Notice>No job lies on this target.</Notice>
          )
        }
      </Loaded>
    </Dialog>
  );
}

function RebuildForm({ target, jobs, onClose }: Props & { jobs: [StoredJob, ...StoredJob[]] }): ReactNode {
  const [chosen, setChosen] = useState(jobs[0]);
  const [name, setName] = useState(chosen.name);
  const [adopted, setAdopted] = useState(0);
  const rebuild = useAction(async () => {
    const job = await api.rebuildJob({
      params: { target_id: target.id },
      body: { job_id: chosen.job_id, name },
    });
    const scans = await scanAll(api, job.id, {
      targetId: target.id,
      onStep: (scan) => setAdopted(scan.adopted.length),
    });
    return { job, scans };
  });
  if (rebuild.data) {
    const { job, scans } = rebuild.data;
    return (
      <div className="stack" role="status">
        {scans.map((scan) => (
          <Findings key={scan.target_id} found={scan} />
        ))}
        <p>
          A target holds no settings, so check the source, schedule and retention of{" "}
          <Link to="/jobs/$job_id/snapshots" params={{ job_id: job.id }}>
            <UserText>{job.name}</UserText>
          </Link>
          .
        </p>
        <div className="form-actions">
          <Button variant="primary" onClick={onClose}>
            Done
          </Button>
        </div>
      </div>
    );
  }
  const labelOf = (job: StoredJob): string =>
    `${visibleText(job.name)} (${job.in_catalog ? "on this hub already" : job.job_id})`;
  return (
    <Form
      action={rebuild}
      submit="Rebuild job"
      note={rebuild.isPending && <span className="muted">{adopted} adopted so far</span>}
      onCancel={onClose}
    >
      <SelectField
        label="Job"
        hint={
          <>
            {FORMATS[chosen.format]}
            {chosen.encrypted && ", encrypted"}. Last snapshot: <Time at={chosen.last_snapshot_at} />
          </>
        }
        options={Object.fromEntries(jobs.map((job) => [job.job_id, labelOf(job)]))}
        value={chosen.job_id}
        onChange={(id) => {
          const job = jobs.find(({ job_id }) => job_id === id) ?? chosen;
          setChosen(job);
          setName(job.name);
        }}
      />
      {!chosen.in_catalog && (
        <TextField label="Name" required maxLength={200} value={name} onChange={setName} />
      )}
    </Form>
  );
}
