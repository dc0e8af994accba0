import { beforeAll, describe, expect, it } from "vitest";
import { DAY } from "../../core/time.ts";
import { rigJob } from "../../durable-objects/job/testing/rig.ts";

describe("the snapshot list", () => {
  let rig: Awaited<ReturnType<typeof rigJob>>;
  let ids: string[];
  let start: number;

  beforeAll(async () => {
    rig = await rigJob();
    start = rig.now;
    // Made out of order, and two in one second.
    const [a, c, d, b, e] = await rig.backdated([4 * DAY, 2 * DAY, 2 * DAY, 3 * DAY, DAY]);
    ids = [a, b, c, d, e];
    await rig.api.pinSnapshot(rig.of(b));
    await rig.delete(a);
    await rig.settle();
    await rig.delete(c);
  });

  async function list(query: string) {
    const headers = { authorization: `Bearer ${rig.admin}` };
    const answer = await (
      await rig.hub.fetch(`/api/jobs/${rig.job.id}/snapshots?${query}`, { headers })
    ).json();
    return answer.items?.map((item) => "abcde"[ids.indexOf(item.run_id)]).join("") ?? answer.error.message;
  }

  it("is newest first, and takes every filter", async () => {
    const iso = new Date((start - 2 * DAY) * 1000).toISOString();
    const expected = {
      "": "edcba",
      "status=present": "edb",
      "status=deleted&status=deleting": "ca",
      "pinned=true": "b",
      "pinned=false&status=present": "ed",
      [`from=${start - 3 * DAY}&to=${start - 2 * DAY}`]: "dcb",
      [`from=${iso}`]: "edc",
      "format=chunked_v1&node_id=hub": "edcba",
      "format=archive_v1": "",
      "node_id=other": "",
    };
    for (const [query, order] of Object.entries(expected)) expect(await list(query), query).toBe(order);
  });

  it.each([
    "status=gone",
    "pinned=maybe",
    "from=yesterday",
    "from=",
    "to=1700000000000",
    "limit=0",
    "cursor=junk",
    "format=zip",
  ])("refuses %s by name", async (query) => {
    expect(await list(query)).toMatch(new RegExp(`^${query.split("=")[0]}\\b.*: `));
  });

  it("pages without a gap or a repeat", async () => {
    const seen = [];
    for (let cursor: string | null | undefined; cursor !== null; ) {
      const page = await rig.api.listSnapshots({ params: rig.params, query: { limit: 2, cursor } });
      seen.push(page.items.map((item) => item.run_id));
      cursor = page.next_cursor;
    }
    expect(seen).toEqual([[ids[4], ids[3]], [ids[2], ids[1]], [ids[0]]]);
  });

  it("keeps one job's snapshots and tasks from another job's routes", async () => {
    const other = await rigJob();
    const [task] = await rig.tasks();
    const calls = [
      other.api.getSnapshot(other.of(ids[1])),
      other.api.getRun(other.of(ids[1])),
      other.api.listRunEvents(other.of(ids[1])),
      other.api.listDeleteEvents(other.of(ids[0])),
      other.api.unpinSnapshot(other.of(ids[1])),
      other.api.listTaskEvents({ params: { ...other.params, task_id: task.id } }),
    ];
    for (const { reason } of await Promise.allSettled(calls)) expect(reason?.code).toBe("not_found");
  });
});
