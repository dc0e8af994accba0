import { z } from "zod";
import { route } from "../route.ts";
import { alertKind, delivery, webhook, webhookFormat } from "../schemas/alerts.ts";
import { done, label, page, pageQuery } from "../schemas/common.ts";

const settings = z.strictObject({
  name: label,
  url: z.string().trim().min(1).max(2000),
  format: webhookFormat,
  events: z.array(alertKind).min(1).max(20),
  enabled: z.boolean(),
});

// Webhooks are an owner's matter: whoever can delete must not be able to silence the alerts first.
export const alertRoutes = {
  listWebhooks: route({
    method: "GET",
    path: "/api/webhooks",
    summary: "List webhooks by name, each with its latest delivery",
    access: "admin",
    query: pageQuery,
    response: page(webhook),
  }),
  createWebhook: route({
    method: "POST",
    path: "/api/webhooks",
    summary:
      "Create a webhook, by default `json` for all events; its secret is shown once, and its URL never",
    access: "admin",
    body: settings.partial({ format: true, events: true, enabled: true }),
    response: webhook.extend({ secret: z.string() }),
  }),
  updateWebhook: route({
    method: "PATCH",
    path: "/api/webhooks/:webhook_id",
    summary: "Change a webhook; with `renew_secret`, the answer holds a new secret",
    access: "admin",
    body: settings.extend({ renew_secret: z.boolean() }).partial(),
    response: webhook.extend({ secret: z.string().optional() }),
  }),
  deleteWebhook: route({
    method: "DELETE",
    path: "/api/webhooks/:webhook_id",
    summary: "Delete a webhook, with what it had yet to be sent",
    access: "admin",
    response: done,
  }),
  testWebhook: route({
    method: "POST",
    path: "/api/webhooks/:webhook_id/test",
    summary: "Send a test alert, once",
    access: "admin",
    response: delivery,
  }),
  listDeliveries: route({
    method: "GET",
    path: "/api/webhooks/:webhook_id/deliveries",
    summary: "List a webhook's recent deliveries, newest first",
    access: "admin",
    query: pageQuery,
    response: page(delivery),
  }),
  getMetrics: route({
    method: "GET",
    path: "/api/metrics",
    summary: "Get the organization's metrics in Prometheus's text format",
    access: "read",
    allowsJobTokens: true,
    response: { mediaType: "text/plain" },
  }),
};
