import { Plus, SearchX } from "lucide-react";
import { type ReactNode, useState } from "react";
import { useJobs } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { Button } from "../../ui/button.tsx";
import { TextField } from "../../ui/fields.tsx";
import { PageHeader } from "../../ui/page.tsx";
import { EmptyState, Loaded } from "../../ui/states.tsx";
import { NewJob } from "./new-job.tsx";
import { JobsTable, NoJobs } from "./table.tsx";

export function JobsPage(): ReactNode {
  const query = useJobs();
  const [filter, setFilter] = useState("");
  const [creating, setCreating] = useState(false);
  const matches =
    query.data?.filter((job) => job.name.toLowerCase().includes(filter.trim().toLowerCase())) ?? [];
  return (
    <>
      <PageHeader
        title="Jobs"
        actions={
          useCan("manage") && (
            <Button variant="primary" icon={Plus} onClick={() => setCreating(true)}>
              New job
            </Button>
          )
        }
      >
        Each job is one source, with its snapshots and its retention policy.
      </PageHeader>
      <Loaded query={query}>
        {(jobs) =>
          jobs.length === 0 ? (
            <NoJobs />
          ) : (
            <>
              <div className="filters">
                <TextField
                  label="Filter"
                  type="search"
                  placeholder="Part of a job's name"
                  value={filter}
                  onChange={setFilter}
                />
              </div>
              {matches.length > 0 ? (
                <JobsTable jobs={matches} />
              ) : (
                <EmptyState icon={SearchX} title="No job matches" />
              )}
            </>
          )
        }
      </Loaded>
      {creating && <NewJob onClose={() => setCreating(false)} />}
    </>
  );
}
