import { getRouteApi, Link } from "@tanstack/react-router";
import { ScrollText } from "lucide-react";
import type { ReactNode } from "react";
import type { AuditEntry } from "../../../core/api/schemas/accounts.ts";
import { api } from "../../api/client.ts";
import { useJobs } from "../../api/jobs.ts";
import { usePaged } from "../../api/paging.ts";
import { Requires } from "../../shell/requires.tsx";
import { FieldList } from "../../ui/event-log.tsx";
import { SelectField } from "../../ui/fields.tsx";
import { PageHeader } from "../../ui/page.tsx";
import { EmptyState } from "../../ui/states.tsx";
import { PagedTable } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { JobSelect } from "../jobs/select.tsx";

const route = getRouteApi("/app/audit");

export function AuditPage(): ReactNode {
  return (
    <>
      <PageHeader title="Audit log">Who changed what, newest first.</PageHeader>
      <Requires scope="admin">
        <AuditList />
      </Requires>
    </>
  );
}

function AuditList(): ReactNode {
  const search = route.useSearch();
  const navigate = route.useNavigate();
  const jobs = useJobs().data;
  const paged = usePaged<AuditEntry>({
    key: ["audit", search],
    fetchPage: (page, signal) =>
      api.listAudit({
        query: { ...page, job_id: search.job_id || undefined, action: search.action || undefined },
        signal,
      }),
  });
  const actions = [search.action ?? "", ...(paged.query.data?.items.map(({ action }) => action) ?? [])]
    .filter(Boolean)
    .sort();
  const jobLink = ({ job_id }: AuditEntry): ReactNode => {
    const job = jobs?.find(({ id }) => id === job_id);
    if (!job) return job_id && <code>{job_id}</code>;
    return (
      <Link to="/jobs/$job_id/snapshots" params={{ job_id: job.id }}>
        <UserText>{job.name}</UserText>
      </Link>
    );
  };

  return (
    <>
      <div className="filters">
        <JobSelect
          label="Job"
          none="Any"
          value={search.job_id ?? ""}
          onChange={(job_id) => navigate({ search: { ...search, job_id } })}
        />
        <SelectField
          label="Action"
          options={
            { "": "Any", ...Object.fromEntries(actions.map((action) => [action, action])) } as Record<
              string,
              string
            >
          }
          value={search.action ?? ""}
          onChange={(action) => navigate({ search: { ...search, action } })}
        />
      </div>
      <PagedTable
        label="Audit log"
        paged={paged}
        keyOf={({ id }) => id}
        empty={<EmptyState icon={ScrollText} title="No entry matches" />}
        columns={[
          { title: "Action", kind: "main", cell: ({ action }) => <strong>{action}</strong> },
          { title: "When", cell: ({ created_at }) => <Time at={created_at} /> },
          {
            title: "Who",
            cell: ({ actor }) => <UserText>{actor}</UserText>,
          },
          { title: "Job", cell: jobLink },
          {
            title: "What",
            kind: "wide",
            cell: ({ subject, details }) => (
              <>
                {subject && <UserText>{subject}</UserText>}
                <FieldList fields={details} />
              </>
            ),
          },
        ]}
      />
    </>
  );
}
