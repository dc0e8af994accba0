import { expect, test } from "vitest";
import { seriousFindings } from "../support/browser.ts";
import { pickedTree, writePicked } from "./folders.ts";
import { heading, press, startWorld } from "./world.ts";

const open = startWorld();
const MB = 1_000_000;

/** A backup of files in folders of their own, whose line is cut after `cutAt` bytes. */
async function interrupted(files: number, cutAt: number) {
  const world = await open();
  const { page, job_id, relay } = world;
  await page.goto(`/jobs/${job_id}/backup`);
  await writePicked(
    page,
    Object.fromEntries(Array.from({ length: files }, (_, index) => [`${index}/file`, 4 * MB])),
  );
  const cut = relay.cutAfter(cutAt);
  await press(page, "Pick a folder");
  await press(page, "Back up");
  await cut;
  await page.getByText("Waiting for the connection").waitFor();
  return world;
}

test("a dropped connection is waited out, also from another page of the console", async () => {
  const { page, relay, runs, restoredByCommand } = await interrupted(3, 6 * MB);
  expect(await seriousFindings(page)).toEqual([]);
  await page.evaluate(() => history.pushState(null, "", "/nowhere"));
  await heading(page, "Backing up picked").waitFor({ state: "detached" });
  relay.mend();
  await page.getByText("picked is backed up.").waitFor({ timeout: 60_000 });
  expect((await runs()).map((run) => run.status)).toEqual(["succeeded"]);
  expect(await restoredByCommand()).toEqual(await pickedTree(page));
});

test("cancelling leaves no snapshot, and the same folder can be started again", async () => {
  const { page, api, job_id, relay, runs, backUp } = await interrupted(2, 4 * MB);
  // The line stays dead for packs, so that the backup cannot end first.
  await page.context().route("**/packs/*", (route) => route.abort());
  relay.mend();
  await press(page, "Cancel");
  await page.getByText("The backup was cancelled").waitFor();
  expect((await runs()).map((run) => run.status)).toEqual(["cancelled"]);
  expect((await api.listSnapshots({ params: { job_id } })).items).toEqual([]);
  await page.context().unrouteAll();
  expect(await backUp(page)).toMatchObject({ source_files: 2 });
});

test("closing the tab warns, and a new tab resumes without reading or sending it all again", async () => {
  const { page, context, job_id, relay, runs, backUp, restoredByCommand } = await interrupted(14, 44 * MB);
  const cacheIsSaved = () =>
    new Promise((resolve) => {
      indexedDB.open("holdfast").onsuccess = ({ target }) => {
        target.result.transaction("backups").objectStore("backups").count().onsuccess = (count) =>
          resolve(count.target.result === 2);
      };
    });
  await expect.poll(() => page.evaluate(cacheIsSaved), { timeout: 30_000 }).toBe(true);
  const warning = page.waitForEvent("dialog");
  await page.close({ runBeforeUnload: true });
  expect((await warning).type()).toBe("beforeunload");
  await Promise.all([(await warning).accept(), page.waitForEvent("close")]);
  relay.mend();

  const next = await context.newPage();
  await next.goto(`/jobs/${job_id}/backup`);
  const resumed = await backUp(next, "Resume");
  expect(resumed.read_bytes).toBeLessThan(50 * MB);
  expect(resumed.transfer_bytes).toBeLessThan(50 * MB);
  await expect
    .poll(async () => (await runs()).map((run) => run.status), { timeout: 30_000 })
    .toEqual(["succeeded", "cancelled"]);
  expect(await restoredByCommand()).toEqual(await pickedTree(next));
});
