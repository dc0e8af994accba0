import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { Agent, createServer, request } from "node:http";
import { dirname, join, relative } from "node:path";
import { table } from "../../agent/terminal/format.ts";
import { listen } from "../support/servers/listen.ts";
import { seconds } from "./contest.ts";
import { median } from "./measure.ts";
import { type Settings, startHoldfast } from "./tools.ts";
import { filesIn, ownTree } from "./tree.ts";

const DELAY_MS = 50;

/** A first backup and a restore through a proxy that holds each request back, against one that does not. */
export async function benchLatency(settings: Settings): Promise<void> {
  const whole = ownTree(settings);
  const rows = [];
  for (const [name, source] of Object.entries({
    "A tenth": tenthOf(whole, settings.scratch),
    "The tree": whole,
  })) {
    const times = { backup: [[], []], restore: [[], []] };
    for (let round = 0; round < settings.rounds; round++) {
      for (const [side, delay] of [0, DELAY_MS].entries()) {
        let proxy: Awaited<ReturnType<typeof startDelay>>;
        const holdfast = await startHoldfast(settings, {}, async (hubUrl) => {
          proxy = await startDelay(hubUrl, delay);
          return proxy.origin;
        });
        try {
          times.backup[side].push((await holdfast.backup(source)).seconds);
          times.restore[side].push((await holdfast.restore()).seconds);
        } finally {
          await Promise.all([proxy.stop(), holdfast.stop()]);
        }
      }
    }
    for (const [step, sides] of Object.entries(times)) {
      const [near, far] = sides.map(median);
      rows.push([`${name}, ${step}`, seconds(near), seconds(far), (far / near).toFixed(2)]);
    }
  }
  console.log(`Medians of ${settings.rounds}.`);
  console.log(table(["", "No delay>", `${DELAY_MS} ms>`, "Ratio>"], rows).join("\n"));
}

/** Every tenth file, in its place. */
function tenthOf(tree: string, scratch: string): string {
  const tenth = mkdtempSync(join(scratch, "tenth-"));
  for (const path of filesIn(tree).filter((_, index) => index % 10 === 0)) {
    const copy = join(tenth, relative(tree, path));
    mkdirSync(dirname(copy), { recursive: true });
    writeFileSync(copy, readFileSync(path));
  }
  return tenth;
}

function startDelay(upstream: string, milliseconds: number) {
  const agent = new Agent({ keepAlive: true });
  return listen(
    createServer((incoming, outgoing) => {
      const { method, url: path, headers } = incoming;
      const forward = () =>
        incoming.pipe(
          request(upstream, { method, path, headers, agent }, (answer) =>
            answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers)),
          ).on("error", () => outgoing.destroy()),
        );
      if (milliseconds > 0) setTimeout(forward, milliseconds);
      else forward();
    }),
  );
}
