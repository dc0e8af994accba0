import { DAY } from "../../core/time.ts";
import { formatCount } from "../../core/units.ts";
import { withMeteredHub } from "./metered/hub.ts";
import { atTwoSizes, check } from "./metered/limits.ts";
import type { Settings } from "./tools.ts";

const JOBS = 2;

/** An organization's deletion, through its jobs' queues and to its end. */
export async function benchDeletion({ scratch }: Settings): Promise<void> {
  const titleOf = (count: number) => `${formatCount(count, "snapshot")} in ${JOBS} jobs`;
  await atTwoSizes([100, 1000], { titleOf, grows: /./ }, (count) =>
    withMeteredHub(scratch, async (hub) => {
      for (let number = 0; number < JOBS; number++) {
        const job = await hub.createJob({ undo_hours: 0 });
        await job.seedSnapshots((await job.backUp({ "file.txt": "first" })).run_id, count / JOBS - 1);
      }
      await hub.count("Deleting the organization", async () => {
        await hub.api.deleteOrganization({ body: { confirm: "Example" } });
        await hub.advance(DAY);
      });
      const [{ left }] = await hub.catalog("select count(*) as left from snapshots");
      check(left === 0, `The deletion left ${left} snapshots.`);
    }),
  );
}
