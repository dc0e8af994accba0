import type { Alert, AlertKind } from "../../../core/api/schemas/alerts.ts";
import type { Context } from "../context.ts";
import { alerts } from "../schema.ts";

/** Keeps a message within what Slack and ntfy take. */
const MAX_MESSAGE_LENGTH = 1000;

/**
 * Call inside the transaction of the change that causes it, so that neither is stored without the
 * other, and only when the state changes: each call is one alert. The job's name is added to `message`.
 */
export function raiseAlert(
  { db, records, now }: Context,
  kind: AlertKind,
  message: string,
  { run_id = null, details = {} }: Partial<Pick<Alert, "run_id" | "details">> = {},
): void {
  const { id: job_id, name: job_name } = records.job();
  const cut = message.slice(0, MAX_MESSAGE_LENGTH).replace(/[\ud800-\udbff]$/, "");
  const alert = {
    ...{ kind, created_at: now(), job_id, job_name, run_id, details },
    message: cut === message ? message : `${cut}…`,
  };
  db.insert(alerts).values({ alert }).run();
}
