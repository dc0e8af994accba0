import { DurableObject } from "cloudflare:workers";
import { notFound, rootMessageOf } from "../../core/errors.ts";
import { RETRY_DELAY, UPLOAD_GRACE } from "../../core/margins.ts";
import { MINUTE, systemClock, unixSeconds } from "../../core/time.ts";
import type { Actor } from "../../worker/catalog/audit.ts";
import { openDatabase } from "../../worker/catalog/database.ts";
import { Deletion, type DeletionTerms } from "../../worker/catalog/deletion.ts";
import type { Env } from "../../worker/env.ts";
import { type Outcome, outcomeOf } from "../../worker/outcome.ts";
import type { Context } from "./context.ts";
import { emptySomeJobs, keepSomeJobs } from "./emptying.ts";
import { eraseSome } from "./erasing.ts";

/** Seconds between two looks at jobs that are not empty yet: a tenth of the wait so far, within these. */
const LOOK_AGAIN = { soonest: 1, latest: 5 * MINUTE };
/** For a request that a crash cuts short. */
const TAKEOVER_DELAY = 10;

interface Saved {
  id: string;
  /** Who last asked for the deletion, or cancelled it. */
  actor: Actor;
  /** Set from the moment that there is no way back. */
  sweepsLeft?: number;
}

/** Carries out one organization's deletion. It stores nothing at any other time. */
export class OrganizationObject extends DurableObject<Env> {
  #turn: Promise<unknown> = Promise.resolve();

  requestDeletion(id: string, terms: DeletionTerms): Promise<Outcome> {
    return this.#change({ id, actor: terms.actor }, (deletion) => deletion.request(terms));
  }

  cancelDeletion(id: string, actor: Actor): Promise<Outcome> {
    return this.#change({ id, actor }, (deletion) => deletion.cancel(actor));
  }

  override alarm(): Promise<void> {
    return this.#inTurn(() => this.#advance({ mayErase: true }));
  }

  /** The alarm is set before the catalog changes, so no crash leaves a deletion that nobody carries out. */
  #change(saved: Saved, change: (deletion: Deletion) => Promise<void>): Promise<Outcome> {
    return outcomeOf(() =>
      this.#inTurn(async () => {
        if (this.#saved?.sweepsLeft !== undefined) throw notFound("The organization");
        this.#save(saved);
        await this.#wakeIn(TAKEOVER_DELAY);
        await change(new Deletion(this.#contextOf(saved).tenant));
        await this.#advance({ mayErase: false });
      }),
    );
  }

  /** One thing at a time, so that a cancel cannot cross a step. */
  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }

  /** Never throws, since the platform gives up on an alarm that keeps failing. */
  async #advance({ mayErase }: { mayErase: boolean }): Promise<void> {
    const saved = this.#saved;
    if (!saved) return;
    const step =
      saved.sweepsLeft === undefined ? this.#empty(saved, mayErase) : this.#erase(saved, saved.sweepsLeft);
    const delay = await step.catch((error: unknown) => {
      console.error(
        `Deleting the organization ${saved.id} failed, and is tried again: ${JSON.stringify(rootMessageOf(error))}`,
      );
      return RETRY_DELAY.first;
    });
    if (delay !== undefined) return this.#wakeIn(delay);
    await this.ctx.storage.deleteAll();
    await this.ctx.storage.deleteAlarm();
  }

  /** This and the next give the seconds until the next step, or nothing at the end. */
  async #empty(saved: Saved, mayErase: boolean): Promise<number | undefined> {
    const context = this.#contextOf(saved);
    const request = await new Deletion(context.tenant).current();
    if (!request) return (await keepSomeJobs(context, saved.actor)) ? undefined : 0;
    const state = await emptySomeJobs(context, request);
    if (state === "more") return 0;
    if (state === "empty" && mayErase) {
      this.#save({ id: saved.id, actor: request.actor, sweepsLeft: 2 });
      // The audit log goes with the organization.
      console.log(
        `The organization ${saved.id} is being erased, as ${JSON.stringify(request.actor.label)} asked.`,
      );
      return 0;
    }
    const waited = unixSeconds(systemClock) - request.requested_at;
    return Math.min(LOOK_AGAIN.latest, Math.max(LOOK_AGAIN.soonest, waited / 10));
  }

  /** A second sweep takes what requests that were in flight during the first have written since. */
  async #erase(saved: Saved, sweepsLeft: number): Promise<number | undefined> {
    if (!(await eraseSome(this.#contextOf(saved)))) return 0;
    if (sweepsLeft === 1) return undefined;
    this.#save({ ...saved, sweepsLeft: sweepsLeft - 1 });
    return UPLOAD_GRACE;
  }

  #contextOf({ id }: Saved): Context {
    const tenant = { db: openDatabase(this.env.DB), clock: systemClock, organizationId: id, jobId: null };
    return { env: this.env, tenant, kv: this.ctx.storage.kv };
  }

  #wakeIn(seconds: number): Promise<void> {
    return this.ctx.storage.setAlarm(systemClock.now() + seconds * 1000);
  }

  get #saved(): Saved | undefined {
    return this.ctx.storage.kv.get<Saved>("deletion");
  }

  #save(saved: Saved): void {
    this.ctx.storage.kv.put("deletion", saved);
  }
}
