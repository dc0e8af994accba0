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
import { Verdicts } from "./verdicts.tsx";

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
  const [side, setSide] = useState<"delete" | "keep">();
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
      return api.applyRetention({
        params,
        body: { run_ids: query.data?.delete.map(({ run_id }) => run_id) ?? [] },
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
          const shown = side ?? (going > 0 ? "delete" : "keep");
          return (
            <>
              {going === 0 && <Notice tone="good">This policy deletes nothing now.</Notice>}
              {applying && going > 0 && (
                <Form
                  action={apply}
                  submit={`${unsaved ? "Save and delete" : "Delete"} ${formatCount(going, "snapshot")}`}
                  danger
                  onCancel={onClose}
                >
                  <Notice tone="warn" title={`${formatCount(going, "snapshot")} will be deleted`}>
                    Only those listed here, the oldest first. {undoSentence(job)}
                    {unsaved && " From then on, the policy acts by itself after each backup and every hour."}
                  </Notice>
                </Form>
              )}
              <Segments
                label="Verdict"
                options={{
                  delete: `Goes (${formatNumber(going)})`,
                  keep: `Stays (${formatNumber(plan.keep.length)})`,
                }}
                value={shown}
                onChange={setSide}
              />
              {plan[shown].length > 0 ? (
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
