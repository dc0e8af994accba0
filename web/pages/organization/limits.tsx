import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import { type ReactNode, useState } from "react";
import type { Limits } from "../../../core/api/schemas/limits.ts";
import { parseSize } from "../../../core/limits.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { useAction } from "../../api/action.ts";
import { api, POLL } from "../../api/client.ts";
import { useCan, useSession } from "../../api/session.ts";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { TextField } from "../../ui/fields.tsx";
import { Facts, Progress } from "../../ui/figures.tsx";
import { Form } from "../../ui/form.tsx";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { Loaded } from "../../ui/states.tsx";

const NEARLY_FULL = 0.9;

function useLimits(): UseQueryResult<Limits> {
  return useQuery({
    queryKey: ["limits"],
    queryFn: ({ signal }) => api.getLimits({ signal }),
    refetchInterval: POLL.idle * 6,
  });
}

function describeUse({ hosted_bytes, quota_bytes }: Limits): string {
  return (
    formatBytes(hosted_bytes) + (quota_bytes === null ? ", with no quota" : ` of ${formatBytes(quota_bytes)}`)
  );
}

export function LimitsCard(): ReactNode {
  const query = useLimits();
  const { organization } = useSession();
  const [editing, setEditing] = useState(false);
  return (
    <Card
      title="Storage and limits"
      description="Only hosted storage counts. At the quota backups fail, while restores and deletes still work."
      actions={useCan("admin") && <Button onClick={() => setEditing(true)}>Set quota</Button>}
    >
      <Loaded query={query}>
        {(limits) => (
          <>
            {limits.quota_bytes !== null && (
              <Progress
                label="Quota used"
                fraction={limits.quota_bytes && Math.min(1, limits.hosted_bytes / limits.quota_bytes)}
              />
            )}
            <Facts
              facts={{
                "Hosted storage": describeUse(limits),
                "Operator's quota":
                  limits.operator_quota_bytes !== null && formatBytes(limits.operator_quota_bytes),
                "Request limit":
                  limits.requests_per_minute === null
                    ? "None"
                    : `${formatCount(limits.requests_per_minute, "request")} a minute`,
                "Organization id": <code>{organization?.id}</code>,
              }}
            />
            {editing && <QuotaDialog {...limits} onClose={() => setEditing(false)} />}
          </>
        )}
      </Loaded>
    </Card>
  );
}

function QuotaDialog({
  own_quota_bytes,
  operator_quota_bytes,
  onClose,
}: Limits & { onClose: () => void }): ReactNode {
  const saved = own_quota_bytes === null ? "" : formatBytes(own_quota_bytes);
  const [text, setText] = useState(saved);
  // What is shown is rounded, so an untouched field keeps the exact number.
  const quota_bytes = text === saved ? own_quota_bytes : text.trim() === "" ? null : parseSize(text);
  const save = useAction(() => api.setQuota({ body: { quota_bytes: quota_bytes ?? null } }), onClose);
  const ceiling =
    operator_quota_bytes === null ? "no quota" : `the operator's ${formatBytes(operator_quota_bytes)}`;
  return (
    <Dialog title="Set quota" onClose={onClose}>
      <Form action={save} submit="Save quota" disabled={quota_bytes === undefined} onCancel={onClose}>
        <TextField
          label="Quota"
          hint={`Leave it empty for ${ceiling}.`}
          placeholder="200 GB"
          error={quota_bytes === undefined ? "Enter a size such as 200 GB or 1.5 TB." : undefined}
          value={text}
          onChange={setText}
        />
      </Form>
    </Dialog>
  );
}

/** Nothing while there is room. */
export function QuotaNotice(): ReactNode {
  const limits = useLimits().data;
  if (!limits || limits.quota_bytes === null || limits.hosted_bytes < limits.quota_bytes * NEARLY_FULL)
    return null;
  return (
    <Notice
      tone="warn"
      title={`The storage quota is ${limits.hosted_bytes < limits.quota_bytes ? "nearly " : ""}used up`}
      action={
        <Link to="/organization" className="button small">
          Review
        </Link>
      }
    >
      Hosted storage holds {describeUse(limits)}. A backup that does not fit fails.
    </Notice>
  );
}
