import { mapLimited } from "../../core/concurrency.ts";
import { rootMessageOf } from "../../core/errors.ts";

const WATCHING = "watching:";
const OWED = "owed:";
const TOLD_AT_ONCE = 6;

/** The jobs that want to hear when the agent next connects, or the node is revoked. */
export class Watchers {
  readonly #kv: SyncKvStorage;

  constructor(kv: SyncKvStorage) {
    this.#kv = kv;
  }

  add(jobId: string): void {
    if (!this.#kv.get(WATCHING + jobId)) this.#kv.put(WATCHING + jobId, true);
  }

  /** Each job is now owed the news. With `keep`, it will hear of the next change too. */
  noteChange({ keep }: { keep: boolean }): void {
    const change = crypto.randomUUID();
    for (const [key] of [...this.#kv.list({ prefix: WATCHING })]) {
      this.#kv.put(OWED + key.slice(WATCHING.length), change);
      if (!keep) this.#kv.delete(key);
    }
  }

  get areOwed(): boolean {
    return [...this.#kv.list({ prefix: OWED, limit: 1 })].length > 0;
  }

  /** A job that could not be told stays owed, and so does one for which something changed meanwhile. */
  async tell(send: (jobId: string) => Promise<unknown>): Promise<void> {
    await mapLimited([...this.#kv.list({ prefix: OWED })], TOLD_AT_ONCE, async ([key, change]) => {
      const jobId = key.slice(OWED.length);
      try {
        await send(jobId);
        if (this.#kv.get(key) === change) this.#kv.delete(key);
      } catch (error) {
        console.error(`Job ${jobId} was not told of its node: ${JSON.stringify(rootMessageOf(error))}`);
      }
    });
  }
}
