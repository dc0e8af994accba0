import { Link } from "@tanstack/react-router";
import { Notice } from "../../ui/notice.tsx";
import "./retention.css";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { RetentionPolicy } from "../../../core/retention/policy.ts";
import { systemClock, unixSeconds } from "../../../core/time.ts";
import { formatCount } from "../../../core/units.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { Badge } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/page.tsx";
import { Loaded } from "../../ui/states.tsx";
import { usePolicyEditor } from "./editor.ts";
import { Forecast } from "./forecast.tsx";
import { PolicyFacts } from "./policy-facts.tsx";
import { PolicyForm } from "./policy-form.tsx";
import { PreviewDialog } from "./preview-dialog.tsx";
import { Timeline } from "./timeline.tsx";

/** What the policy has to do with a job whose snapshots something else manages. */
const OTHER_MANAGEMENT = {
  tiered: {
    title: "Each tier keeps its own count",
    text: "This policy's rules cover only snapshots without a tier or an expiry. Its limits on deleting cover all.",
  },
  ondemand: {
    title: "A snapshot with an expiry stays until then",
    text: "This policy's rules cover only snapshots that were taken without one.",
  },
  manual: {
    title: "The job is manual, so nothing expires",
    text: "This policy has no effect until the job's snapshot management changes.",
  },
};

export function RetentionPage(): ReactNode {
  const { id: job_id, snapmgmt } = useJob();
  const query = useQuery({
    queryKey: ["retention", job_id],
    queryFn: ({ signal }) => api.getRetention({ params: { job_id }, signal }),
  });
  const other = snapmgmt.type !== "plain" && OTHER_MANAGEMENT[snapmgmt.type];
  return (
    <>
      {other && (
        <Notice
          title={other.title}
          action={
            <Link to="/jobs/$job_id/schedule" params={{ job_id }} className="button small">
              Show schedule
            </Link>
          }
        >
          {other.text}
        </Notice>
      )}
      <Loaded query={query}>{(saved) => <Retention saved={saved} />}</Loaded>
    </>
  );
}

function Retention({ saved }: { saved: RetentionPolicy }): ReactNode {
  const job = useJob();
  const params = { job_id: job.id };
  const canManage = useCan("manage");
  const editor = usePolicyEditor(saved);
  const { policy, settled: retention, unsaved } = editor;
  const [opened, setOpened] = useState<"preview" | "apply">();
  // The hub is asked, since it also knows what is pinned, in doubt or awaiting a replica.
  const outcome = useQuery({
    queryKey: ["preview", job.id, retention, job.snapshot_count],
    queryFn: async ({ signal }) => {
      const plan = await api.previewRetention({ params, body: { retention }, signal });
      return {
        verdicts: [...plan.keep, ...plan.delete],
        staying: plan.keep.length,
        going: plan.delete.length,
        replicasGoing: plan.replica_deletes.length,
        now: unixSeconds(systemClock),
      };
    },
    placeholderData: keepPreviousData,
    structuralSharing: false,
    gcTime: 0,
  });
  const { staying = 0, going = 0, replicasGoing = 0 } = outcome.data ?? {};
  const onReplicas =
    replicasGoing > 0 ? ` On replicas, ${formatCount(replicasGoing, "copy goes", "copies go")}.` : "";
  // Tiers, expiries and replicas delete whether or not the policy is on.
  const canApply = policy && (policy.enabled || going + replicasGoing > 0);

  return (
    <div className="retention">
      <Card title="Policy" actions={unsaved && <Badge label="Unsaved" tone="warn" />}>
        {canManage ? (
          <PolicyForm
            editor={editor}
            save={(body) => api.setRetention({ params, body })}
            consequence={
              going > 0 &&
              `${formatCount(going, "snapshot")} would go. Once saved, the policy acts by itself after each backup and every hour.`
            }
          />
        ) : (
          <PolicyFacts policy={saved} />
        )}
      </Card>
      <div className="stack">
        <Card
          title="Today"
          description={
            <span role="status">
              {policy
                ? outcome.data &&
                  `${formatCount(staying, "snapshot stays", "snapshots stay")}, ${formatCount(going, "goes", "go")}.${onReplicas}`
                : "Correct the policy to bring this up to date."}
            </span>
          }
          actions={
            <>
              <Button disabled={!policy} onClick={() => setOpened("preview")}>
                Preview
              </Button>
              {canManage && job.status === "active" && job.snapmgmt.type !== "manual" && (
                <Button variant="primary" disabled={!canApply} onClick={() => setOpened("apply")}>
                  Apply now
                </Button>
              )}
            </>
          }
        >
          <Loaded query={outcome}>
            {({ verdicts, now }) => (
              <div className="outcome" aria-busy={outcome.isPlaceholderData || !policy}>
                {verdicts.length > 0 ? (
                  <Timeline label="Timeline" verdicts={verdicts} now={now} />
                ) : (
                  <p className="muted">The timeline begins with the job's first snapshot.</p>
                )}
              </div>
            )}
          </Loaded>
        </Card>
        {job.snapmgmt.type === "plain" && (
          <Forecast
            subject={job.id}
            policy={retention}
            forecast={(schedule, signal) =>
              api.forecastRetention({ params, body: { schedule, retention }, signal })
            }
          />
        )}
      </div>
      {opened && policy && (
        <PreviewDialog
          policy={policy}
          unsaved={unsaved}
          applying={opened === "apply"}
          onClose={() => setOpened(undefined)}
        />
      )}
    </div>
  );
}
