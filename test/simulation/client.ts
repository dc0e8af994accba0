import { HoldfastError } from "../../core/errors.ts";
import type { Action } from "./actions.ts";
import { Folder } from "./folder.ts";
import type { Process } from "./platform/process.ts";
import { DAYS, HOURS, MINUTES, SECONDS } from "./platform/scheduler.ts";
import type { World } from "./world.ts";

/** Runs one command after another, for as long as `turns` lasts. */
export async function runClient(
  world: World,
  name: string,
  actions: Record<string, Action>,
  turns: { left: number },
): Promise<void> {
  const { scheduler, random, hub } = world;
  const folder = new Folder(world);
  // Two machines with one name end each other's silent runs.
  const host = random.pick([name, "laptop"]);
  while (turns.left > 0) {
    const longest = random.chance(0.04) ? random.pick([10 * MINUTES, 2 * HOURS, 2 * DAYS]) : SECONDS;
    await scheduler.wait(random.between(0, longest));
    if (turns.left <= 0) return;

    const plans = new Map(Object.entries(actions).map(([label, action]) => [label, action.plan(world)]));
    if (![...plans.values()].some(Boolean)) return;
    const label = random.weighted(
      Object.fromEntries([...plans].map(([label, plan]) => [label, plan ? actions[label].weight : 0])),
    );
    turns.left--;
    const process = hub.newProcess(name);
    process.log(`BEGINS: ${label}`);
    const turn = { world, folder, host, api: world.apiOf(process), clock: process.newClock() };
    await Promise.race([deathOf(process), plans.get(label)(turn)]).then(
      () => process.log(`ENDS: ${label}`),
      (error) => {
        if (!(error instanceof HoldfastError)) throw error;
        process.log(`FAILS: ${label}: ${error.message}`);
        if (error.code === "snapshot_pinned") scheduler.count("a pin refuses a delete");
        if (error.code === "snapshot_in_use") scheduler.count("a reader refuses a delete");
      },
    );
  }
}

/** At any request a client may die, or sleep past its lease or even past its run's cleanup. */
function deathOf(process: Process): Promise<void> {
  const { scheduler } = process;
  const { random } = scheduler;
  return new Promise((resolve) => {
    process.onCall = (label) => {
      if (process.isUnlucky(0.3)) {
        process.log("DIES");
        scheduler.count("a client dies");
        process.isAlive = false;
        resolve();
      } else if (process.isUnlucky(label.includes("/packs/") ? 1.5 : 0.4)) {
        const time = random.pick([3 * MINUTES, 6 * MINUTES, 2 * HOURS, 6 * DAYS]);
        process.log(`SLEEPS for ${time / MINUTES} minutes`);
        scheduler.count("a client sleeps past its lease");
        process.sleepFor(time);
      }
    };
  });
}
