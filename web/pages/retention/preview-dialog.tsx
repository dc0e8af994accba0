import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { RetentionPolicy } from "../../../core/retention/policy.ts";
import { formatCount } from "../../../core/units.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { Dialog } from "../../ui/dialog.tsx";
import { Form } from "../../ui/form.tsx";
import { formatNumber } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { Segments } from "../../ui/segments.tsx";
import { Loaded } from "../../ui/states.tsx";
import { toast } from "../../ui/toast.tsx";
import { undoSentence } from "../snapshots/words.ts";
import { ReplicaDeletes, Verdicts } from "./verdicts.tsx";

interface PreviewProps {
  policy: RetentionPolicy;
  unsaved: boolean;
  /** Offers to delete what the preview shows. */
  applying: boolean;
  onClose: () => void;
}

export function PreviewDialog({ policy, unsaved, applying, onClose }: PreviewProps): ReactNode {
  const job = useJob();
  const params = { job_id: job.id };
  const [side, setSide] = useState<"delete" | "keep" | "replicas">();
  // The list must not change under the person who is approving it.
  const query = useQuery({
    queryKey: ["approval", job.id, policy],
    queryFn: ({ signal }) => api.previewRetention({ params, body: { retention: policy }, signal }),
    staleTime: "static",
    gcTime: 0,
  });
  const apply = useAction(
    async () => {
      if (unsaved) await api.setRetention({ params, body: policy });
      const listed = query.data ? [...query.data.delete, ...query.data.replica_deletes] : [];
      return api.applyRetention({
        params,
        body: { run_ids: [...new Set(listed.map(({ run_id }) => run_id))] },
      });
    },
    ({ enqueued, skipped_due_to_limits: later }) => {
      toast(
        `${formatCount(enqueued.length, "delete")} queued.${later > 0 ? ` ${formatNumber(later)} more will follow as the limits allow.` : ""}`,
      );
      onClose();
    },
  );

  return (
    <Dialog drawer title={applying ? "Apply retention" : "Retention preview"} onClose={onClose}>
      <Loaded query={query}>
        {(plan) => {
          const going = plan.delete.length;
          const replicas = plan.replica_deletes.length;
          const shown = side ?? (going > 0 ? "delete" : replicas > 0 ? "replicas" : "keep");
          const doomed = [
            going > 0 && formatCount(going, "snapshot"),
            replicas > 0 && formatCount(replicas, "replica copy", "replica copies"),
          ]
            .filter(Boolean)
            .join(" and ");
          return (
            <>
              {!doomed && <Notice tone="good">This policy deletes nothing now.</Notice>}
              {applying && doomed && (
                <Form
                  action={apply}
                  submit={`${unsaved ? "Save and delete" : "Delete"} ${doomed}`}
                  danger
                  onCancel={onClose}
                >
                  <Notice tone="warn" title={`${doomed} will be deleted`}>
                    Only those listed here, the oldest first. {undoSentence(job)}
                    {going > 0 &&
                      job.replicas.length > 0 &&
                      " A snapshot under Goes loses only its primary copy."}
                    {unsaved && " From then on, the policy acts by itself after each backup and every hour."}
                  </Notice>
                </Form>
              )}
              <Segments
                label="Verdict"
                options={{
                  delete: `Goes (${formatNumber(going)})`,
                  keep: `Stays (${formatNumber(plan.keep.length)})`,
                  ...(replicas > 0 && { replicas: `Replicas go (${formatNumber(replicas)})` }),
                }}
                value={shown}
                onChange={setSide}
              />
              {shown === "replicas" ? (
                <ReplicaDeletes copies={plan.replica_deletes} />
              ) : plan[shown].length > 0 ? (
                <Verdicts key={shown} label="Verdicts" verdicts={plan[shown]} />
              ) : (
                <p className="muted">None.</p>
              )}
            </>
          );
        }}
      </Loaded>
    </Dialog>
  );
}
