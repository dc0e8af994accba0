import { Buffer } from "node:buffer";
import { unescape as decodePercent } from "node:querystring";
import type { Alert, Delivery } from "../../core/api/schemas/alerts.ts";
import { hasCode } from "../../core/errors.ts";
import { WEBHOOK_TIMEOUT } from "../../core/margins.ts";
import type { WebhookRow } from "../catalog/schema/webhooks.ts";
import type { Env } from "../env.ts";
import { checkUrl, unsealEndpoint } from "./endpoint.ts";
import { SHAPES } from "./shapes.ts";
import { signatureHeaders } from "./signature.ts";

/**
 * One attempt. Gives what went wrong, or null. That text is always the hub's own, since a server's
 * answer or a network error may quote the URL.
 */
export async function sendAlert(
  env: Env,
  webhook: WebhookRow,
  { id, alert }: Pick<Delivery, "id" | "alert">,
  now: number,
): Promise<string | null> {
  const endpoint = unsealEndpoint(env.HUB_SECRET, webhook.id, webhook.sealed_endpoint);
  if (!endpoint) return "The URL cannot be unsealed: the hub's secret has changed. Set it again.";
  const signal = AbortSignal.timeout(WEBHOOK_TIMEOUT * 1000);
  try {
    const link = new URL(pageOf(alert), env.PUBLIC_URL || endpoint.hubOrigin).href;
    const { url, body } = SHAPES[webhook.format](
      { alert, organization_id: webhook.organization_id, link },
      await checkUrl(env, endpoint.url, webhook.format),
    );
    const text = JSON.stringify(body);
    const headers = {
      "content-type": "application/json",
      "user-agent": "Holdfast",
      ...takeCredentials(url),
      ...signatureHeaders(endpoint.secret, id, now, text),
    };
    // A redirect is never followed, so it cannot lead past the address guard.
    const response = await fetch(url, { method: "POST", headers, body: text, redirect: "manual", signal });
    await response.body?.cancel();
    if (response.ok) return null;
    const isRedirect = response.status >= 300 && response.status < 400;
    return `${webhook.host} answered HTTP ${response.status}.${isRedirect ? " Redirects are not followed: give the final URL." : ""}`;
  } catch (error) {
    if (hasCode(error, "invalid_request")) return error.message;
    return signal.aborted
      ? `${webhook.host} did not answer within ${WEBHOOK_TIMEOUT} s.`
      : `${webhook.host} could not be reached. Check its name, its port and its certificate.`;
  }
}

/** Moves a user and password from the URL, where `fetch` would not use them, to a header. */
function takeCredentials(url: URL): { authorization?: string } {
  if (url.username === "" && url.password === "") return {};
  const pair = decodePercent(`${url.username}:${url.password}`);
  url.username = "";
  url.password = "";
  return { authorization: `Basic ${Buffer.from(pair).toString("base64")}` };
}

function pageOf({ kind, job_id, run_id }: Alert): string {
  if (job_id === null) return "/alerts";
  if (kind === "run_failed") return `/jobs/${job_id}/runs?run=${run_id}`;
  if (kind === "delete_blocked" || kind === "delete_abandoned") return "/maintenance";
  return `/jobs/${job_id}/${kind === "approval_needed" ? "retention" : "snapshots"}`;
}
