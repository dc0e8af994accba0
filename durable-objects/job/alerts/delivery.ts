import { eq, lte, notInArray } from "drizzle-orm";
import { rootMessageOf } from "../../../core/errors.ts";
import { MAX_TASK_ATTEMPTS, RETRY_DELAY } from "../../../core/margins.ts";
import { backoffDelay } from "../../../core/tasks/transitions.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { alerts, type DeliveryRecord, deliveries } from "../schema.ts";

const ALERTS_PER_STEP = 20;
/** A Worker may wait on six connections, and the job's other work needs some. */
const WEBHOOKS_AT_ONCE = 3;

/** Turns each alert into a delivery for every webhook that wants it. */
export function alertFanOut(context: Context): Chore {
  const { db, records, services, transact } = context;
  const oldest = (limit: number): (typeof alerts.$inferSelect)[] =>
    db.select().from(alerts).orderBy(alerts.seq).limit(limit).all();
  return {
    name: "alert",
    dueAt: () => oldest(1)[0] && AT_ONCE,
    async step() {
      // Taken first, so that no alert is judged by a list of webhooks that is older than itself.
      const last = oldest(ALERTS_PER_STEP).at(-1)?.seq ?? 0;
      const webhooks = await services.enabledWebhooks();
      transact(() => {
        const taken = db.delete(alerts).where(lte(alerts.seq, last)).returning().all();
        for (const { alert } of taken.sort((left, right) => left.seq - right.seq)) {
          for (const webhook of webhooks.filter(({ events }) => events.some((kind) => kind === alert.kind))) {
            records.saveDelivery({
              ...{
                id: records.newId(),
                organization_id: records.owner.organization_id,
                webhook_id: webhook.id,
              },
              ...{ alert, status: "pending", attempts: 0, last_attempt_at: null, last_error: null },
              next_attempt_at: context.now(),
            });
          }
        }
      });
    },
  };
}

/** At least once. A step only begins an attempt, so a webhook that never answers holds up no other chore. */
export function alertDelivery(context: Context): Chore {
  const { db, records, services, transact } = context;
  const busyWebhooks = new Set<string>();
  const next = (): DeliveryRecord | undefined =>
    busyWebhooks.size >= WEBHOOKS_AT_ONCE
      ? undefined
      : db
          .select()
          .from(deliveries)
          .where(notInArray(deliveries.webhook_id, [...busyWebhooks]))
          .orderBy(deliveries.next_attempt_at, deliveries.id)
          .limit(1)
          .get();

  async function attempt(delivery: DeliveryRecord): Promise<void> {
    const { error, isFinal } = await services.sendAlert(delivery).catch((cause: unknown) => {
      console.error(`The alert ${delivery.id} was not sent: ${JSON.stringify(rootMessageOf(cause))}`);
      return { error: "The hub failed to send it. Its log names the cause.", isFinal: false };
    });
    busyWebhooks.delete(delivery.webhook_id);
    const hasEnded = error === null || isFinal || delivery.attempts >= MAX_TASK_ATTEMPTS;
    const ending = { status: error === null ? "delivered" : "failed", next_attempt_at: null } as const;
    transact(() => records.saveDelivery({ ...delivery, last_error: error, ...(hasEnded && ending) }));
  }

  return {
    name: "webhook",
    dueAt: () =>
      Math.min(
        next()?.next_attempt_at ?? Number.POSITIVE_INFINITY,
        // Never reached, but it keeps an alarm set for the object that takes over after a crash.
        busyWebhooks.size > 0 ? context.now() + RETRY_DELAY.first : Number.POSITIVE_INFINITY,
      ),
    step() {
      const due = next();
      if (!due) return;
      const attempts = due.attempts + 1;
      // The retry is stored before the attempt, so a crash in the middle of it loses nothing.
      const next_attempt_at = context.now() + backoffDelay(RETRY_DELAY, attempts, services.random());
      const begun = { ...due, attempts, last_attempt_at: context.now(), next_attempt_at };
      transact(() => db.update(deliveries).set(begun).where(eq(deliveries.id, due.id)).run());
      busyWebhooks.add(due.webhook_id);
      attempt(begun).catch((error: unknown) =>
        console.error(`The alert ${due.id} is sent again: ${JSON.stringify(rootMessageOf(error))}`),
      );
    },
  };
}
