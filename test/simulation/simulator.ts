// The bundle's entry. It takes over the clock and chance of its process, so it runs in one of its own.
import "./platform/globals.ts";
import { once } from "node:events";
import { type History, runHistory } from "./history.ts";
import { setUpSite } from "./world.ts";

export interface Batch {
  first: number;
  histories: number;
  catalogMigrations: string[];
  withTrace: boolean;
}

export type Report = History & { seed: number };

const [{ first, histories, catalogMigrations, withTrace }]: Batch[] = await once(process, "message");
process.channel.ref();
const site = await setUpSite(catalogMigrations);
for (let seed = first; seed < first + histories; seed++) {
  const history = await runHistory(site, seed);
  const { user, system } = process.cpuUsage();
  const report = {
    ...history,
    seed,
    trace: withTrace ? history.trace : [],
    cpuSeconds: (user + system) / 1e6,
  };
  await new Promise((resolve) => process.send(report, resolve));
}
process.disconnect();
