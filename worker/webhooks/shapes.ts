import { alertTitle } from "../../core/alerts.ts";
import type { Alert, WebhookFormat } from "../../core/api/schemas/alerts.ts";
import { NTFY_TOPIC } from "./endpoint.ts";

interface Notice {
  alert: Alert;
  organization_id: string;
  /** The console's page for it. */
  link: string;
}

type Shape = (notice: Notice, url: URL) => { url: URL; body: object };

const SLACK_SECTION_LENGTH = 3000;
const SLACK_ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
const NTFY_PRIORITY = { usual: 3, high: 4 };

/** Users' text goes only into JSON strings, never into a header. */
export const SHAPES: Record<WebhookFormat, Shape> = {
  json({ alert: { kind, ...facts }, organization_id, link }, url) {
    const timestamp = new Date(facts.created_at * 1000).toISOString();
    return { url, body: { type: kind, timestamp, data: { organization_id, ...facts, url: link } } };
  },

  slack({ alert, link }, url) {
    const text = slackText(`${alertTitle(alert)}\n${alert.message}`);
    const blocks = [
      { type: "section", text: { type: "plain_text", text, emoji: false } },
      { type: "context", elements: [{ type: "mrkdwn", text: `<${slackText(link)}|Open in Holdfast>` }] },
    ];
    // `text` is for notifications, and for the services that copy Slack's shape without its blocks.
    return { url, body: { text, mrkdwn: false, unfurl_links: false, blocks } };
  },

  ntfy({ alert, link }, topicUrl) {
    // ntfy reads JSON only at its root. At the topic's own URL it would show the JSON as the message.
    const url = new URL(topicUrl);
    url.pathname = topicUrl.pathname.replace(NTFY_TOPIC, "/");
    const body = {
      topic: NTFY_TOPIC.exec(topicUrl.pathname)?.[1],
      title: alertTitle(alert),
      message: alert.message,
      priority: alert.kind === "test" ? NTFY_PRIORITY.usual : NTFY_PRIORITY.high,
      tags: [alert.kind],
      click: link,
    };
    return { url, body };
  },
};

/** Unescaped, `<!channel>` in a name would notify everyone, and `<url|words>` would be a link. */
function slackText(text: string): string {
  const escaped = text.replace(/[&<>]/g, (character) => SLACK_ENTITIES[character] ?? "");
  return escaped.slice(0, SLACK_SECTION_LENGTH).replace(/&\w*$|[\ud800-\udbff]$/, "");
}
