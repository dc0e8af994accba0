import type { WebhookFormat } from "../../core/api/schemas/alerts.ts";
import { HoldfastError } from "../../core/errors.ts";
import { sealer } from "../auth/sealing.ts";
import type { Env } from "../env.ts";
import { addressGuard } from "../targets/open.ts";

/** Sealed in the catalog. Slack's and ntfy's URLs are secrets, so no message may quote one. */
export interface Endpoint {
  url: string;
  secret: string;
  /** Where the hub was reached when the URL was saved, for links to the console. */
  hubOrigin: string;
}

export const { seal: sealEndpoint, unseal: unsealEndpoint } = sealer<Endpoint>("webhook endpoint");

/** The last part of the path, which ntfy limits to these characters. */
export const NTFY_TOPIC = /\/([\w-]{1,64})\/?$/;

/** Before saving, and again before each sending: the hub's settings may have changed since. */
export async function checkUrl(env: Env, text: string, format: WebhookFormat): Promise<URL> {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:")
    throw refusal("must begin with http:// or https://");
  if (format === "ntfy" && !NTFY_TOPIC.test(url.pathname))
    throw refusal("must end with the topic, as in https://ntfy.sh/my-topic");
  await addressGuard(env)?.(url).catch(() => {
    throw refusal(
      `${url.hostname} is a private, loopback or link-local address, which this hub does not contact`,
    );
  });
  return url;
}

function refusal(problem: string): HoldfastError {
  return new HoldfastError("invalid_request", `url: ${problem}`);
}
