import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import { type ReactNode, useState } from "react";
import type { Job, JobHealth } from "../../../core/api/schemas/jobs.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { api, POLL } from "../../api/client.ts";
import { useJobs } from "../../api/jobs.ts";
import { Stat, Stats } from "../../ui/figures.tsx";
import { formatNumber } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { Card, PageHeader } from "../../ui/page.tsx";
import { Segments } from "../../ui/segments.tsx";
import { Loaded } from "../../ui/states.tsx";
import { JobsTable, NoJobs } from "../jobs/table.tsx";
import { STUCK } from "../maintenance/status.ts";
import { DeletionNotice } from "../organization/deletion.tsx";
import { QuotaNotice } from "../organization/limits.tsx";
import { StorageChart } from "./chart.tsx";

const TROUBLES: JobHealth[] = ["damaged", "failing", "suspect", "overdue", "awaiting_approval"];
const WORST_FIRST: JobHealth[] = [...TROUBLES, "never_run", "ok", "inactive"];
const RANGES = { "30": "30 days", "90": "90 days", "365": "1 year" };

function verdictOn(jobs: Job[]): string {
  const troubled = jobs.filter((job) => TROUBLES.includes(job.health)).length;
  if (troubled > 0) return `${formatCount(troubled, "job needs", "jobs need")} attention.`;
  return jobs.some((job) => job.health === "ok")
    ? "No job needs attention."
    : "Nothing is being backed up yet.";
}

export function OverviewPage(): ReactNode {
  const query = useJobs();
  return (
    <>
      <PageHeader title="Overview">{query.data && verdictOn(query.data)}</PageHeader>
      <DeletionNotice />
      <QuotaNotice />
      <Loaded query={query}>
        {(jobs) =>
          jobs.length === 0 ? (
            <NoJobs />
          ) : (
            <>
              <StuckTasks />
              <Totals jobs={jobs} />

              <JobsTable
                pageSize={10}
                jobs={jobs.toSorted(
                  (left, right) => WORST_FIRST.indexOf(left.health) - WORST_FIRST.indexOf(right.health),
                )}
              />
              <Storage />
            </>
          )
        }
      </Loaded>
    </>
  );
}

function Totals({ jobs }: { jobs: Job[] }): ReactNode {
  const sum = (of: (job: Job) => number): number => jobs.reduce((total, job) => total + of(job), 0);
  const stored = sum((job) => job.stored_bytes);
  const source = sum((job) => job.source_bytes);
  const saved = Math.max(0, source - stored);
  return (
    <Stats>
      <Stat
        label="Healthy jobs"
        note={`${formatCount(
          sum((job) => job.snapshot_count),
          "snapshot",
        )} held`}
      >
        {formatNumber(sum((job) => Number(job.health === "ok")))} of{" "}
        {formatNumber(sum((job) => Number(job.status === "active")))}
      </Stat>
      <Stat label="In snapshots" note="if each were a full copy">
        {formatBytes(source)}
      </Stat>
      <Stat label="Stored" note="the space they take">
        {formatBytes(stored)}
      </Stat>
      <Stat
        label="Saved by deduplication"
        note={
          saved > 0
            ? `${Math.floor((saved / source) * 100)}% less, with compression`
            : "grows with each backup"
        }
      >
        {formatBytes(saved)}
      </Stat>
    </Stats>
  );
}

function Storage(): ReactNode {
  const [days, setDays] = useState<keyof typeof RANGES>("30");
  const [series, setSeries] = useState<"stored" | "both">("both");
  const query = useQuery({
    queryKey: ["usage", days],
    queryFn: ({ signal }) => api.getUsageHistory({ query: { days: Number(days) }, signal }),
    placeholderData: keepPreviousData,
    refetchInterval: POLL.idle * 6,
  });
  return (
    <Card
      title="Storage over time"
      actions={
        <>
          <Segments
            label="Lines"
            options={{ both: "With savings", stored: "Stored only" }}
            value={series}
            onChange={setSeries}
          />
          <Segments label="Period" options={RANGES} value={days} onChange={setDays} />
        </>
      }
    >
      <Loaded query={query}>
        {({ items }) => <StorageChart samples={items} withSource={series === "both"} />}
      </Loaded>
    </Card>
  );
}

function StuckTasks(): ReactNode {
  const { data } = useQuery({
    queryKey: ["stuck-tasks"],
    queryFn: ({ signal }) => api.listTasks({ query: { status: STUCK, limit: 1 }, signal }),
    refetchInterval: POLL.idle * 6,
  });
  if (!data?.items.length) return null;
  return (
    <Notice
      tone="warn"
      title="A delete or cleanup is stuck"
      action={
        <Link to="/maintenance" search={{ status: "stuck" }} className="button small">
          Review
        </Link>
      }
    >
      Its data still takes space until someone looks at it.
    </Notice>
  );
}
