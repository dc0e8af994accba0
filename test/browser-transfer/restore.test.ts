import { readFile, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { seededBytes } from "../../core/testing/primitives.ts";
import { seriousFindings } from "../support/browser.ts";
import { diskTree, hashOf, pickedTree, writePicked, writeTree } from "./folders.ts";
import { figures, heading, press, startWorld } from "./world.ts";

const open = startWorld();

async function restorePage(tree, { query = "", prepare = async (_folder: string) => {} } = {}) {
  const world = await open();
  const folder = await writeTree(join(world.work, "project"), tree);
  await prepare(folder);
  const { run_id } = await world.backUpByCommand(folder);
  await world.page.goto(`/jobs/${world.job_id}/snapshots/${run_id}/restore${query}`);
  return { ...world, folder };
}

async function download(page, start) {
  const [saved] = await Promise.all([page.waitForEvent("download"), start()]);
  return readFile(await saved.path());
}

test("the command's snapshot arrives byte for byte, and a second restore writes only what differs", async () => {
  const tree = {
    "big.bin": seededBytes(9_500_000),
    "docs/süß": "text",
    "docs/empty": "",
    "hollow/": "",
    same: "same",
  };
  const { page, folder } = await restorePage(tree);
  await heading(page, "Into a folder").waitFor();
  expect(await seriousFindings(page)).toEqual([]);
  await press(page, "Pick a folder");
  await press(page, "Restore");
  await heading(page, "Restore complete").waitFor();
  expect(await pickedTree(page)).toEqual(await diskTree(folder));

  await writePicked(page, { "docs/süß": "TEXT", extra: "mine" });
  const before = await pickedTree(page, true);
  await press(page, "Pick a folder");
  await page.getByText("Keep them").waitFor();
  expect(await figures(page, "Replaced")).toEqual({
    Added: "0",
    Replaced: "1",
    Deleted: "0",
    "Already right": "3",
  });
  await press(page, "Restore");
  await heading(page, "Restore complete").waitFor();
  expect(await pickedTree(page)).toEqual({ ...(await diskTree(folder)), extra: hashOf("mine") });
  expect(await pickedTree(page, true)).toEqual({ ...before, "docs/süß": expect.any(Number) });
});

test("deleting is a choice, and takes only what the preview showed", async () => {
  const { page } = await restorePage(
    { "sub/a": "a", "sub/swap": "file", outside: "" },
    { query: "?path=sub" },
  );
  await writePicked(page, { "old/one": "1", "swap/inner": "2" });
  await press(page, "Pick a folder");
  await page.getByText("1 entry cannot be written here").waitFor();
  await page.getByLabel("Delete them").check();
  expect(await page.getByRole("list", { name: "Deleted" }).getByRole("listitem").allInnerTexts()).toEqual([
    "swap/inner",
    "swap",
    "old/one",
    "old",
  ]);
  expect(await seriousFindings(page)).toEqual([]);
  await writePicked(page, { unseen: "made after the preview" });
  await press(page, "Restore and delete");
  await page.getByText("because the preview did not show it").waitFor();
  await heading(page, "Restore complete").waitFor();
  expect(await pickedTree(page)).toEqual({
    a: hashOf("a"),
    swap: hashOf("file"),
    unseen: hashOf("made after the preview"),
  });
});

test("tree level 2 deletes what is in the way, and nothing else", async () => {
  const { page } = await restorePage({ swap: "file" });
  await writePicked(page, { extra: "mine", "swap/inner": "2" });
  await press(page, "Pick a folder");
  await page.getByLabel("Delete only those in the way").check();
  await press(page, "Restore and delete");
  await heading(page, "Restore complete").waitFor();
  expect(await pickedTree(page)).toEqual({ extra: hashOf("mine"), swap: hashOf("file") });
});

test("names that the browser refuses are listed and offered as a zip, and nothing is deleted", async () => {
  const prepare = async (folder) => {
    await symlink("fine", join(folder, "link"));
    await writeFile(Buffer.from(`${folder}/caf\xe9`, "latin1"), "latin");
  };
  const { page } = await restorePage(
    { fine: "fine", "back\\slash": "refused", "dir\\/inner": "inner" },
    { prepare },
  );
  await writePicked(page, { extra: "mine" });
  await press(page, "Pick a folder");
  await page.getByText("4 entries cannot be written here").waitFor();
  await page.getByText("Nothing is deleted, since").waitFor();
  await press(page, "Restore");
  await page.getByText("4 entries could not be written").waitFor();
  expect(await pickedTree(page)).toEqual({ fine: hashOf("fine"), extra: hashOf("mine") });
  expect(await seriousFindings(page)).toEqual([]);

  const zip = await download(page, () => press(page, "Download as zip"));
  const texts = Object.entries(unzipSync(zip)).map(([name, bytes]) => [name, String(Buffer.from(bytes))]);
  expect(Object.fromEntries(texts)).toEqual({
    "back\\slash": "refused",
    "caf\xe9": "latin",
    "dir\\/": "",
    "dir\\/inner": "inner",
    link: "fine",
  });
  expect(zip.includes(Buffer.from(Uint32Array.of(crc32("refused")).buffer))).toBe(true);
});

test("a restore that is cut off and cancelled leaves no stump, and the zip download works", async () => {
  const big = seededBytes(30_000_000);
  const { page, relay } = await restorePage({ big });
  for (const before of [{}, { big: "the old content" }]) {
    await writePicked(page, before);
    await press(page, "Pick a folder");
    await figures(page, "Replaced");
    const cut = relay.cutAfter(27_000_000);
    await press(page, "Restore");
    await cut;
    await page.getByText("Waiting for the connection").waitFor();
    await press(page, "Cancel");
    await page.getByText("The restore was cancelled").waitFor();
    relay.mend();
    expect(await pickedTree(page)).toEqual(before.big ? { big: hashOf(before.big) } : {});
  }
  const zip = await download(page, () => page.getByRole("link", { name: "Download zip" }).click());
  expect(hashOf(unzipSync(zip).big)).toBe(hashOf(big));
});
