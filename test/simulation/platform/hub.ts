import type { Transport } from "../../../core/api/client.ts";
import { systemClock } from "../../../core/time.ts";
import { createApp } from "../../../worker/app.ts";
import { Agent } from "./agent.ts";
import { Bucket } from "./bucket.ts";
import { JobHost } from "./job-host.ts";
import { Process, type Weather } from "./process.ts";
import type { Scheduler } from "./scheduler.ts";
import { type Database, d1Binding } from "./sqlite.ts";

export const HUB_URL = "https://hub.example.com";

const app = createApp(systemClock);

/** The real Worker and job object, on bindings whose every call goes through the scheduler. */
export class Hub {
  readonly weather: Weather = { faultRate: 0 };
  readonly bucket = new Bucket("hosted");
  readonly host = new JobHost(this);
  readonly agent = new Agent(this);
  readonly scheduler: Scheduler;
  readonly catalog: Database;
  readonly jobDatabase: Database;

  constructor(scheduler: Scheduler, catalog: Database, jobDatabase: Database) {
    this.scheduler = scheduler;
    this.catalog = catalog;
    this.jobDatabase = jobDatabase;
  }

  newProcess(name: string): Process {
    return new Process(name, this.scheduler, this.weather);
  }

  envOf(caller: Process) {
    return {
      DB: d1Binding(this.catalog, caller),
      BUCKET: this.bucket.binding(caller),
      JOBS: this.host.binding(caller),
      NODES: this.agent.binding(caller),
      HUB_SECRET: "a secret for the simulation, and for nothing else",
      // Its count lives in the app, and would carry over from one history to the next.
      REQUEST_LIMIT: "none",
    };
  }

  transport(client: Process): Transport {
    return (url, { signal, ...init }) =>
      new Promise((resolve, reject) => {
        if (signal?.aborted) return reject(signal.reason);
        const abort = (): void => reject(signal?.reason);
        signal?.addEventListener("abort", abort);
        const label = `${init.method} ${url.replace(/^.*?\/api(\/jobs\/\w+(?=\/))?/, "")}`;
        client
          .call(label, () => this.#serve(client, url, init), 0.3)
          .then(resolve, reject)
          .finally(() => signal?.removeEventListener("abort", abort));
      });
  }

  /** The Worker may die at any of a request's calls. */
  #serve(client: Process, url: string, { method, headers, body }): Promise<Response> {
    this.scheduler.count("requests");
    return new Promise((resolve, reject) => {
      const worker = this.newProcess(`${client.name}'s request`);
      worker.onCall = () => {
        if (!worker.isUnlucky(0.05)) return;
        worker.log("DIES");
        worker.isAlive = false;
        reject(new Error("The connection was reset."));
      };
      const length = body instanceof Uint8Array ? { "content-length": String(body.length) } : {};
      const request = new Request(url, { method, headers: { ...headers, ...length }, body });
      const context = { waitUntil: (work: Promise<unknown>) => work.catch(() => {}) };
      resolveWith(app.fetch(request, this.envOf(worker), context));

      async function resolveWith(answer: Response | Promise<Response>): Promise<void> {
        const response = await answer;
        if (!response.ok) worker.log(`answers ${response.status}`);
        resolve(response);
      }
    });
  }
}
