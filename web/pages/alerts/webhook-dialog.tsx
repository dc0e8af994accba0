import { type ReactNode, useState } from "react";
import { ALERT_TITLES } from "../../../core/alerts.ts";
import { alertKind, type Webhook, type WebhookFormat } from "../../../core/api/schemas/alerts.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { labelsOf } from "../../ui/badge.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { CheckField, SelectField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { ShownOnce } from "../../ui/secret.tsx";
import { toast } from "../../ui/toast.tsx";

export const FORMATS: Record<WebhookFormat, { label: string; hint: string }> = {
  json: { label: "JSON", hint: "Your own server's address." },
  slack: { label: "Slack", hint: "The address of an incoming webhook." },
  ntfy: { label: "ntfy", hint: "The topic's address, such as https://ntfy.sh/my-topic." },
};

/** Adds one, or edits `webhook`. */
export function WebhookDialog({ webhook, onClose }: { webhook?: Webhook; onClose: () => void }): ReactNode {
  const [name, setName] = useState(webhook?.name ?? "");
  const [format, setFormat] = useState(webhook?.format ?? "json");
  const [url, setUrl] = useState("");
  const [events, setEvents] = useState(webhook?.events ?? alertKind.options);
  const [enabled, setEnabled] = useState(webhook?.enabled ?? true);
  const [renew_secret, setRenewSecret] = useState(false);
  const save = useAction(
    (): Promise<{ secret?: string }> =>
      webhook
        ? api.updateWebhook({
            params: { webhook_id: webhook.id },
            body: { name, format, events, enabled, renew_secret, url: url || undefined },
          })
        : api.createWebhook({ body: { name, format, events, url } }),
    ({ secret }) => {
      if (secret) return;
      toast("Webhook saved.");
      onClose();
    },
  );

  return (
    <Dialog title={webhook ? "Edit webhook" : "Add webhook"} onClose={onClose}>
      {save.data?.secret ? (
        <ShownOnce label="signing secret" secret={save.data.secret} onClose={onClose}>
          With it, your server can check that an alert comes from this hub. Slack and ntfy do not need it.
        </ShownOnce>
      ) : (
        <Form action={save} submit="Save webhook" disabled={events.length === 0} onCancel={onClose}>
          <div className="fields">
            <TextField label="Name" required maxLength={200} value={name} onChange={setName} />
            <SelectField label="Format" options={labelsOf(FORMATS)} value={format} onChange={setFormat} />
          </div>
          <TextField
            label="URL"
            type="url"
            autoComplete="off"
            hint={
              webhook
                ? `Leave it empty to keep the one at ${webhook.host}.`
                : `${FORMATS[format].hint} It is never shown again.`
            }
            required={!webhook}
            value={url}
            onChange={setUrl}
          />
          <fieldset className="choices">
            <legend>Events</legend>
            {alertKind.options.map((kind) => (
              <CheckField
                key={kind}
                label={ALERT_TITLES[kind]}
                checked={events.includes(kind)}
                onChange={(checked) =>
                  setEvents(
                    alertKind.options.filter((each) => (each === kind ? checked : events.includes(each))),
                  )
                }
              />
            ))}
          </fieldset>
          {webhook && (
            <fieldset className="choices">
              <legend>Sending</legend>
              <CheckField label="Switched on" checked={enabled} onChange={setEnabled} />
              <CheckField
                label="Replace the signing secret"
                checked={renew_secret}
                onChange={setRenewSecret}
              />
            </fieldset>
          )}
        </Form>
      )}
    </Dialog>
  );
}
