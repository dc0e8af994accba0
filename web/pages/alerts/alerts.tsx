import { BellRing, Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import { ALERT_TITLES } from "../../../core/alerts.ts";
import { alertKind, type Webhook } from "../../../core/api/schemas/alerts.ts";
import { api } from "../../api/client.ts";
import { usePaged } from "../../api/paging.ts";
import { useCan } from "../../api/session.ts";
import { Requires } from "../../shell/requires.tsx";
import { Badge } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { CodeBlock } from "../../ui/code.tsx";
import { ConfirmDialog } from "../../ui/confirm.tsx";
import { Card, PageHeader } from "../../ui/page.tsx";
import { EmptyState } from "../../ui/states.tsx";
import { PagedTable, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { DeliveriesDrawer, DeliveryBadge, TestButton } from "./deliveries.tsx";
import { FORMATS, WebhookDialog } from "./webhook-dialog.tsx";

export function AlertsPage(): ReactNode {
  const [adding, setAdding] = useState(false);
  return (
    <>
      <PageHeader
        title="Alerts"
        actions={
          useCan("admin") && (
            <Button variant="primary" icon={Plus} onClick={() => setAdding(true)}>
              Add webhook
            </Button>
          )
        }
      >
        Hear of it when a backup fails, is overdue or is damaged.
      </PageHeader>
      <Requires scope="admin">
        <WebhookList />
        <Card
          title="Prometheus"
          description="Add this to your scrape configuration, with a token that has the read scope."
        >
          <CodeBlock label="scrape configuration">{scrapeConfiguration()}</CodeBlock>
        </Card>
      </Requires>
      {adding && <WebhookDialog onClose={() => setAdding(false)} />}
    </>
  );
}

function scrapeConfiguration(): string {
  return [
    "- job_name: holdfast",
    `  scheme: ${location.protocol.slice(0, -1)}`,
    "  metrics_path: /api/metrics",
    "  authorization: { credentials_file: /etc/prometheus/holdfast-token }",
    `  static_configs: [{ targets: ["${location.host}"] }]`,
  ].join("\n");
}

function WebhookList(): ReactNode {
  const [open, setOpen] = useState<{ view: "deliveries" | "edit" | "remove"; webhook: Webhook }>();
  const close = (): void => setOpen(undefined);
  const paged = usePaged<Webhook>({
    key: ["webhooks"],
    fetchPage: (query, signal) => api.listWebhooks({ query, signal }),
    isBusy: ({ last_delivery }) => last_delivery?.attempts === 0,
  });
  return (
    <>
      <PagedTable
        label="Webhooks"
        paged={paged}
        keyOf={({ id }) => id}
        stateOf={({ enabled }) => (enabled ? undefined : "subdued")}
        empty={
          <EmptyState icon={BellRing} title="No webhooks yet">
            Without one, trouble shows only here. Alerts can go to Slack, ntfy or a server of your own.
          </EmptyState>
        }
        columns={[
          {
            title: "Name",
            kind: "main",
            cell: ({ name, format, host }) => (
              <>
                <strong>
                  <UserText>{name}</UserText>
                </strong>
                <Sub>
                  {FORMATS[format].label} at <UserText>{host}</UserText>
                </Sub>
              </>
            ),
          },
          {
            title: "Events",
            cell: ({ events }) =>
              events.length === alertKind.options.length
                ? "All"
                : events.map((kind) => ALERT_TITLES[kind]).join(", "),
          },
          { title: "Last delivery", cell: (webhook) => <LastDelivery {...webhook} /> },
          {
            title: "Actions",
            kind: "actions",
            cell: (webhook) => (
              <div className="row">
                <TestButton webhook={webhook} />
                <Button small onClick={() => setOpen({ view: "deliveries", webhook })}>
                  Deliveries
                </Button>
                <Button small onClick={() => setOpen({ view: "edit", webhook })}>
                  Edit
                </Button>
                <Button small onClick={() => setOpen({ view: "remove", webhook })}>
                  Remove
                </Button>
              </div>
            ),
          },
        ]}
      />
      {open?.view === "deliveries" && <DeliveriesDrawer webhook={open.webhook} onClose={close} />}
      {open?.view === "edit" && <WebhookDialog webhook={open.webhook} onClose={close} />}
      {open?.view === "remove" && (
        <ConfirmDialog
          title="Remove webhook"
          confirm="Remove webhook"
          done="Webhook removed."
          run={() => api.deleteWebhook({ params: { webhook_id: open.webhook.id } })}
          onClose={close}
        >
          <strong>
            <UserText>{open.webhook.name}</UserText>
          </strong>{" "}
          gets no more alerts, not even those that are waiting.
        </ConfirmDialog>
      )}
    </>
  );
}

function LastDelivery({ enabled, last_delivery }: Webhook): ReactNode {
  if (!enabled) return <Badge label="Switched off" tone="neutral" />;
  if (!last_delivery) return "None yet";
  return (
    <>
      <DeliveryBadge {...last_delivery} />
      <Sub>
        <Time at={last_delivery.last_attempt_at ?? last_delivery.alert.created_at} />
      </Sub>
    </>
  );
}
