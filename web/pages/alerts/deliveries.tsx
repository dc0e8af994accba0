import { Inbox } from "lucide-react";
import type { ReactNode } from "react";
import { alertTitle } from "../../../core/alerts.ts";
import type { Delivery, Webhook } from "../../../core/api/schemas/alerts.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { formatCount } from "../../../core/units.ts";
import { api } from "../../api/client.ts";
import { usePaged } from "../../api/paging.ts";
import { Badge } from "../../ui/badge.tsx";
import { ActionButton } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { EmptyState } from "../../ui/states.tsx";
import { PagedTable, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";

export function DeliveryBadge({ status, last_error }: Delivery): ReactNode {
  if (status === "delivered") return <Badge label="Delivered" tone="good" />;
  if (status === "failed") return <Badge label="Failed" tone="bad" />;
  return last_error === null ? <Badge label="Sending" tone="info" /> : <Badge label="Retrying" tone="warn" />;
}

export function TestButton({ webhook }: { webhook: Webhook }): ReactNode {
  const test = async (): Promise<void> => {
    const { last_error } = await api.testWebhook({ params: { webhook_id: webhook.id } });
    if (last_error !== null) throw new HoldfastError("conflict", `The test failed: ${last_error}`);
  };
  return (
    <ActionButton small run={test} done="The test was delivered.">
      Send a test
    </ActionButton>
  );
}

export function DeliveriesDrawer({ webhook, onClose }: { webhook: Webhook; onClose: () => void }): ReactNode {
  const paged = usePaged<Delivery>({
    key: ["deliveries", webhook.id],
    fetchPage: (query, signal) => api.listDeliveries({ params: { webhook_id: webhook.id }, query, signal }),
    isBusy: ({ attempts }) => attempts === 0,
  });
  return (
    <Dialog drawer title="Recent deliveries" onClose={onClose}>
      <PagedTable
        label="Deliveries"
        paged={paged}
        keyOf={({ id }) => id}
        empty={<EmptyState icon={Inbox} title="Nothing has been sent" />}
        columns={[
          {
            title: "Alert",
            kind: "main",
            cell: ({ alert }) => (
              <>
                <strong>
                  <UserText>{alertTitle(alert)}</UserText>
                </strong>
                <Sub>
                  <Time at={alert.created_at} />: <UserText>{alert.message}</UserText>
                </Sub>
              </>
            ),
          },
          {
            title: "Status",
            kind: "wide",
            cell: (delivery) => (
              <>
                <DeliveryBadge {...delivery} />
                {delivery.last_error !== null && (
                  <Sub>
                    <UserText>{delivery.last_error}</UserText> {formatCount(delivery.attempts, "attempt")}
                    {delivery.next_attempt_at !== null && (
                      <>
                        , the next <Time at={delivery.next_attempt_at} />
                      </>
                    )}
                    .
                  </Sub>
                )}
              </>
            ),
          },
        ]}
      />
    </Dialog>
  );
}
