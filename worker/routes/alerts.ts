import type { alertRoutes } from "../../core/api/routes/alerts.ts";
import { type Alert, alertKind, type Delivery } from "../../core/api/schemas/alerts.ts";
import { HoldfastError } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import { unixSeconds } from "../../core/time.ts";
import { writeChanges } from "../catalog/records/mirror.ts";
import type { Handlers } from "../http/handlers.ts";
import { hubOrigin } from "../http/origin.ts";
import { collectMetrics } from "../metrics/collect.ts";
import { exposition } from "../metrics/exposition.ts";
import { checkUrl, sealEndpoint, unsealEndpoint } from "../webhooks/endpoint.ts";
import { sendAlert } from "../webhooks/send.ts";
import { newSigningSecret } from "../webhooks/signature.ts";

export const alertHandlers: Handlers<typeof alertRoutes> = {
  async listWebhooks({ catalog: { webhooks }, query }) {
    const page = await webhooks.list(query);
    return { ...page, items: await Promise.all(page.items.map((row) => webhooks.present(row))) };
  },

  async createWebhook({ catalog: { webhooks }, caller, clock, env, request, body }) {
    const { name, url, format = "json", events = alertKind.options, enabled = true } = body;
    const { host } = await checkUrl(env, url, format);
    const [id, secret] = [newId(clock.now()), newSigningSecret()];
    const sealed_endpoint = sealEndpoint(env.HUB_SECRET, id, {
      url,
      secret,
      hubOrigin: hubOrigin(request, env),
    });
    const settings = { name, format, host, sealed_endpoint, events: [...new Set(events)], enabled };
    return { ...(await webhooks.present(await webhooks.create(caller, id, settings))), secret };
  },

  async updateWebhook({ catalog: { webhooks }, caller, env, request, params, body }) {
    const row = await webhooks.get(params.webhook_id);
    const { url: newUrl, renew_secret, ...settings } = body;
    if (settings.events) settings.events = [...new Set(settings.events)];
    const format = settings.format ?? row.format;
    if (newUrl === undefined && !renew_secret && format === row.format)
      return webhooks.present(await webhooks.update(caller, row, settings));

    const earlier = unsealEndpoint(env.HUB_SECRET, row.id, row.sealed_endpoint);
    const url = newUrl ?? earlier?.url;
    if (url === undefined)
      throw new HoldfastError(
        "invalid_request",
        "url: must be given again, since the hub's secret has changed",
      );
    const { host } = await checkUrl(env, url, format);
    const secret = earlier && !renew_secret ? earlier.secret : newSigningSecret();
    const sealed_endpoint = sealEndpoint(env.HUB_SECRET, row.id, {
      url,
      secret,
      hubOrigin: hubOrigin(request, env),
    });
    const changed = await webhooks.update(caller, row, { ...settings, host, sealed_endpoint });
    return { ...(await webhooks.present(changed)), ...(secret !== earlier?.secret && { secret }) };
  },

  async deleteWebhook({ catalog: { webhooks }, caller, params }) {
    await webhooks.remove(caller, await webhooks.get(params.webhook_id));
    return { ok: true };
  },

  async testWebhook({ catalog, caller, clock, env, params }) {
    const webhook = await catalog.webhooks.get(params.webhook_id);
    const [id, now] = [newId(clock.now()), unixSeconds(clock)];
    const alert: Alert = {
      ...{ kind: "test", created_at: now, job_id: null, job_name: null, run_id: null, details: {} },
      message: `This is a test of Holdfast's alerts, sent by ${caller.label}.`,
    };
    const last_error = await sendAlert(env, webhook, { id, alert }, now);
    const delivery: Delivery = {
      ...{
        id,
        webhook_id: webhook.id,
        alert,
        attempts: 1,
        last_attempt_at: now,
        next_attempt_at: null,
        last_error,
      },
      status: last_error === null ? "delivered" : "failed",
    };
    const row = JSON.stringify({ ...delivery, organization_id: caller.organizationId });
    await writeChanges(env.DB, [{ revision: 0, name: "deliveries", row }]);
    return delivery;
  },

  async listDeliveries({ catalog: { webhooks }, params, query }) {
    return webhooks.deliveries((await webhooks.get(params.webhook_id)).id, query);
  },

  async getMetrics(context) {
    const headers = { "content-type": "text/plain; version=0.0.4; charset=utf-8" };
    return new Response(exposition(await collectMetrics(context)), { headers });
  },
};
