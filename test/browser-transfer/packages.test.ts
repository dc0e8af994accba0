import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { parseAnnotations } from "../../core/backup/annotations.ts";
import { exportZip, indexAt } from "../../core/package/testing/packages.ts";
import { MemoryStore } from "../../core/testing/memory-store.ts";
import { seededBytes } from "../../core/testing/primitives.ts";
import { seriousFindings } from "../support/browser.ts";
import { diskTree, hashOf, writeTree } from "./folders.ts";
import { download, figures, heading, press, startWorld } from "./world.ts";

const open = startWorld();

const dataIn = ({ buffer }) => Object.keys(unzipSync(buffer)).filter((path) => /^data\/./.test(path));

test("a full and an incremental package go into another job in any order, byte for byte", async () => {
  const { page, job_id, work, backUpByCommand } = await open();
  const tree = { "big.bin": seededBytes(1_500_000), "docs/süß": "one", "a=b": "", "hollow/": "", gone: "x" };
  const folder = await writeTree(join(work, "project"), tree);
  const exported = () => download(page, page.getByText("Download package"));
  await backUpByCommand(folder);
  await page.goto(`/jobs/${job_id}/packages`);
  const full = await exported();
  expect(full.name).toMatch(/^pkg_\d{8}_\d{6}\.zip$/);

  await writeTree(folder, { "docs/süß": "two, and longer" });
  await rm(join(folder, "gone"));
  await backUpByCommand(folder);
  await page.reload();
  expect(await page.getByLabel("The last export").isChecked()).toBe(true);
  const patchLink = page.getByRole("link", { name: "Download the patch" });
  const patch = await download(page, patchLink);
  expect(hashOf(patch.buffer)).toBe(await patchLink.getAttribute("title"));
  const incremental = await exported();
  expect(dataIn(incremental)).toEqual([`data/${hashOf("two, and longer")}`]);

  await page.getByLabel("A package or index of mine").check();
  const picker = page.getByLabel("Pick a package or index");
  await picker.setInputFiles({ ...full, name: "notes.txt", buffer: Buffer.from("private\n") });
  await press(page, "Download package");
  await page.getByRole("alert").waitFor();
  await picker.setInputFiles(full);
  expect(dataIn(await exported())).toEqual(dataIn(incremental));
  expect(await seriousFindings(page)).toEqual([]);

  const other = await open();
  await other.page.goto(`/jobs/${other.job_id}/packages?view=import`);
  await other.page.getByLabel("Add zips").setInputFiles({ ...incremental, name: "later.zip" });
  await other.page.getByText(new RegExp(`\\d+ pieces are missing.* They are in ${full.name}`)).waitFor();
  const unpacked = await writeTree(join(work, "unpacked"), unzipSync(full.buffer));
  await other.page.getByLabel("Add a folder").setInputFiles(unpacked);
  expect(await figures(other.page, "Added")).toMatchObject({ Added: "5", Replaced: "0", Deleted: "0" });
  expect(await other.runs()).toEqual([]);
  expect(await seriousFindings(other.page)).toEqual([]);
  const cut = other.relay.cutAfter(700_000);
  await press(other.page, "Import as a new snapshot");
  await cut;
  await other.page.getByText("Waiting for the connection").waitFor();
  await press(other.page, "Cancel");
  await other.page.getByText("The import was cancelled").waitFor();
  other.relay.mend();
  expect((await other.api.listSnapshots({ params: { job_id: other.job_id } })).items).toEqual([]);
  await press(other.page, "Start the dry run");
  await press(other.page, "Import as a new snapshot");
  await other.page.getByRole("link", { name: "Open snapshot" }).click();
  await other.page.getByText("big.bin").waitFor();
  expect(await other.restoredByCommand()).toEqual(await diskTree(folder));
});

test("an import refuses a cut zip and a stale dry run, heeds its levels, and gives the id map", async () => {
  const { page, job_id, work, backUpByCommand, restoredByCommand } = await open();
  const annotations = parseAnnotations('{"page": {"id": "id-page", "meta": {"title": "<b>Home</b>"}}}');
  const made = await new MemoryStore().backUp({ page: "see id-page" }, { annotations });
  const zip = Buffer.from(await exportZip(indexAt(1, made), undefined));
  const [whole, cut] = [join(work, "whole.zip"), join(work, "cut.zip")];
  await Promise.all([writeFile(whole, zip), writeFile(cut, zip.subarray(0, -30))]);
  const folder = await writeTree(join(work, "project"), { mine: "mine", "site/old": "old" });
  await backUpByCommand(folder);

  await page.goto(`/jobs/${job_id}/packages?view=import`);
  await heading(page, "Drop packages here").waitFor();
  const devtools = await page.context().newCDPSession(page);
  const data = { items: [], files: [whole, cut], dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"] as const)
    await devtools.send("Input.dispatchDragEvent", { type, x: 300, y: 300, data });
  await page.getByRole("alert").filter({ hasText: "cut.zip" }).waitFor();
  await press(page, "Remove cut.zip");
  await page.getByLabel("Subfolder").fill("site");
  await page.getByLabel("Tree level").selectOption("3");
  await page.getByLabel("Object level").selectOption("3");
  await press(page, "Start the dry run");
  expect(await figures(page, "Added")).toMatchObject({ Added: "1", Deleted: "1" });
  await page.getByRole("list", { name: "Deleted" }).getByText("site/old").waitFor();

  await backUpByCommand(await writeTree(folder, { "site/unseen": "new" }));
  await press(page, "Import as a new snapshot");
  await page.getByText("no longer the one that the dry run saw").waitFor();
  await press(page, "Start the dry run");
  await press(page, "Import as a new snapshot");
  await heading(page, "Import complete").waitFor();
  const id = JSON.parse((await download(page, page.getByText("Download the id map"))).buffer)["id-page"];
  expect(await restoredByCommand()).toEqual({
    mine: hashOf("mine"),
    site: "folder",
    "site/page": hashOf(`see ${id}`),
  });

  await page.getByRole("link", { name: "Open snapshot" }).click();
  await page.getByRole("link", { name: "site", exact: true }).click();
  await press(page, "Id and meta of page");
  expect(await page.getByRole("dialog").innerText()).toMatch(new RegExp(`${id}[^]*<b>Home</b>`));
});

test("ignore rules name a mistake's line, follow others' changes, and a run shows what they left out", async () => {
  const { api, page, job_id, work, backUpByCommand } = await open();
  await page.goto(`/jobs/${job_id}/settings`);
  await press(page, "Start from a template");
  const editor = page.getByLabel("ignores.json");
  const template = await editor.inputValue();
  await editor.fill('{\n"blackType": []}');
  await page.getByText("Line 2: blackType").waitFor();
  await editor.fill(template.replace('"blackTypes": []', '"blackTypes": ["iso"]'));
  await press(page, "Save rules");
  await page.getByText("Ignore rules saved.").waitFor();
  const { run_id } = await backUpByCommand(
    await writeTree(join(work, "project"), { a: "a", "b.ISO": "12345" }),
  );
  await api.updateJob({ params: { job_id }, body: { ignores: "{}" } });
  await expect.poll(() => editor.inputValue(), { timeout: 30_000 }).toBe("{}");
  await page.goto(`/jobs/${job_id}/runs?run=${run_id}`);
  await page.getByText("blackTypes: 1 entry, 5 B", { exact: true }).waitFor();
});
