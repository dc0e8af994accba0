import type { Command } from "commander";
import { alertTitle } from "../../core/alerts.ts";
import {
  type AlertKind,
  alertKind,
  type Webhook,
  type WebhookFormat,
  webhookFormat,
} from "../../core/api/schemas/alerts.ts";
import { HoldfastError } from "../../core/errors.ts";
import { type ByteString, toText } from "../../core/names.ts";
import type { Context } from "../context.ts";
import { each, examples, limitOption, name, nonEmpty, oneOf } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { findWebhook } from "../hub/find-named.ts";
import { formatTime, table } from "../terminal/format.ts";
import { readSecret } from "../terminal/prompt.ts";

interface WebhookFlags {
  to?: string;
  format?: WebhookFormat;
  event?: AlertKind[];
}

interface SetFlags extends WebhookFlags {
  rename?: string;
  enabled?: "yes" | "no";
  renewSecret?: boolean;
}

export function defineWebhooks(program: Command, context: Context): void {
  const { output } = context;
  const webhooks = program
    .command("webhooks")
    .description("list, add, test, change and remove the webhooks that get alerts")
    .addHelpText(
      "after",
      examples(
        "holdfast webhooks add ops --to https://ops.example.com/holdfast",
        "holdfast webhooks add chat --format slack --to - --event run_failed --event damage",
        "holdfast webhooks test chat",
      ),
    );
  webhooks
    .command("list", { isDefault: true })
    .description("list webhooks (the default)")
    .action(async () => {
      const { api } = context.connect();
      const items = await collect((query) => api.listWebhooks({ query }));
      await output.list(items, "There are no webhooks.", () => describe(items));
    });

  const onWebhook = (command: string, description: string): Command =>
    webhooks.command(command).description(description).argument("<name>", "the webhook's name", name);
  withSettings(onWebhook("add", "add a webhook, and show its signing secret once")).action(
    async (webhook: string, { to = "-", format, event }: WebhookFlags) => {
      const { api } = context.connect();
      const body = { name: webhook, url: await readUrl(to, context), format, events: event };
      await show(await api.createWebhook({ body }), context);
    },
  );
  withSettings(onWebhook("set", "change a webhook"))
    .option("--rename <name>", "give it another name", name)
    .option("--enabled <yes|no>", "whether it gets alerts", oneOf(["yes", "no"]))
    .option("--renew-secret", "replace its signing secret")
    .action((webhook: string, flags: SetFlags) => update(webhook, flags, context));
  onWebhook("test", "send a test alert").action(async (webhook: string) => {
    const { api } = context.connect();
    const delivery = await api.testWebhook({ params: { webhook_id: (await findWebhook(api, webhook)).id } });
    if (delivery.last_error !== null) context.outcome = "failed";
    await output.result(delivery, () => [
      delivery.last_error === null ? "The test was delivered." : `The test failed: ${delivery.last_error}`,
    ]);
  });
  onWebhook("deliveries", "list its recent deliveries, newest first")
    .addOption(limitOption())
    .action((webhook: string, { limit }: { limit?: number }) => listDeliveries(webhook, limit, context));
  onWebhook("remove", "remove a webhook").action(async (webhook: string) => {
    const { api } = context.connect();
    const done = await api.deleteWebhook({ params: { webhook_id: (await findWebhook(api, webhook)).id } });
    await output.result(done, () => [`Removed the webhook ${webhook}.`]);
  });
}

function withSettings(command: Command): Command {
  return command
    .option(
      "--to <url|->",
      "where alerts go; - asks, or reads stdin, which hides it from other users",
      nonEmpty,
    )
    .option("--format <format>", "json (at first), slack or ntfy", oneOf(webhookFormat.options))
    .option(
      "--event <event>",
      `${alertKind.options.join(", ")}; may be repeated (at first: all)`,
      each(oneOf(alertKind.options)),
    );
}

async function readUrl(given: string, { signal }: Context): Promise<string> {
  if (given !== "-") return given;
  const read = await readSecret("The webhook's URL: ", signal);
  const url = (process.stdin.isTTY ? read : toText(read as ByteString)).trim();
  if (url === "") throw new HoldfastError("usage", "No URL was given. See --help.");
  return url;
}

async function update(webhook: string, flags: SetFlags, context: Context): Promise<void> {
  if (Object.keys(flags).length === 0)
    throw new HoldfastError("usage", "Give a setting to change. See --help.");
  const { api } = context.connect();
  const params = { webhook_id: (await findWebhook(api, webhook)).id };
  const body = {
    name: flags.rename,
    url: flags.to && (await readUrl(flags.to, context)),
    format: flags.format,
    events: flags.event,
    enabled: flags.enabled && flags.enabled === "yes",
    renew_secret: flags.renewSecret,
  };
  await show(await api.updateWebhook({ params, body }), context);
}

async function listDeliveries(webhook: string, limit: number | undefined, context: Context): Promise<void> {
  const { api } = context.connect();
  const params = { webhook_id: (await findWebhook(api, webhook)).id };
  const items = await collect((query) => api.listDeliveries({ params, query }), limit);
  await context.output.list(items, "Nothing has been sent to it.", () =>
    table(
      ["TIME", "ALERT", "STATUS", "ATTEMPTS>", "NEXT", "ERROR"],
      items.map(({ alert, status, attempts, next_attempt_at, last_error }) => [
        formatTime(alert.created_at),
        alertTitle(alert),
        status,
        attempts,
        formatTime(next_attempt_at),
        last_error,
      ]),
    ),
  );
}

function show(webhook: Webhook & { secret?: string }, { output }: Context): Promise<void> {
  const secret = webhook.secret ? ["", "Its signing secret, shown only now:", webhook.secret] : [];
  return output.result(webhook, () => [...describe([webhook]), ...secret]);
}

function describe(webhooks: Webhook[]): string[] {
  return table(
    ["NAME", "FORMAT", "HOST", "ENABLED", "LAST DELIVERY", "EVENTS"],
    webhooks.map(({ name, format, host, enabled, last_delivery, events }) => [
      ...[name, format, host, enabled ? "yes" : "no", last_delivery?.status ?? null],
      events.length === alertKind.options.length ? "all" : events.join(", "),
    ]),
  );
}
