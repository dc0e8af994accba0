import { rm, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { seededBytes } from "../../core/testing/primitives.ts";
import { seriousFindings } from "../support/browser.ts";
import { diskTree, dropFolder, hashOf, pickedTree, writePicked, writeTree } from "./folders.ts";
import { figures, heading, press, startWorld } from "./world.ts";

const open = startWorld();
const INPUT = "input[webkitdirectory]";

const TREE = {
  "big.bin": seededBytes(9_500_000),
  "docs/<b>süß.txt": "text ".repeat(1000),
  "docs/deep/photo": seededBytes(300_000, 2),
  "docs/empty": "",
  "shortcut.lnk": "hidden from handles",
};

test("the file input: a second backup reads and sends only the change, and the command restores it", async () => {
  const { page, job_id, work, backUp, restoredByCommand } = await open();
  const folder = await writeTree(join(work, "project"), TREE);
  await page.goto(`/jobs/${job_id}/backup`);
  await page.locator(INPUT).waitFor();
  expect(await seriousFindings(page)).toEqual([]);
  await page.setInputFiles(INPUT, folder);
  expect(await backUp(page)).toMatchObject({
    source_files: 5,
    read_files: 4,
    caveat: expect.stringContaining("empty folders"),
  });

  await writeTree(folder, { "docs/deep/photo": seededBytes(300_000, 3) }, 1_700_000_500);
  await page.setInputFiles(INPUT, folder);
  expect(await figures(page, "To read")).toEqual({
    Added: "0",
    Changed: "1",
    Removed: "0",
    "To read": "300 kB",
  });
  expect(await seriousFindings(page)).toEqual([]);
  const second = await backUp(page);
  expect(second).toMatchObject({ read_files: 1, read_bytes: 300_000 });
  expect(second.transfer_bytes).toBeGreaterThan(300_000);
  expect(second.transfer_bytes).toBeLessThan(303_000);
  expect(await seriousFindings(page)).toEqual([]);
  expect(await restoredByCommand()).toEqual(await diskTree(folder));
});

test("after the command's backup a dropped folder costs no read and no content, unless all is read again", async () => {
  const { page, job_id, work, backUp, backUpByCommand, restoredByCommand } = await open();
  const folder = await writeTree(join(work, "project"), { ...TREE, "hollow/": "" });
  await symlink("big.bin", join(folder, "link"));
  await backUpByCommand(folder);
  await page.goto(`/jobs/${job_id}/backup`);
  await dropFolder(page, folder);
  expect(await figures(page, "To read")).toEqual({
    Added: "0",
    Changed: "0",
    Removed: "0",
    "To read": "0 B",
  });
  await page.getByText("The browser cannot see 1 entry").waitFor();
  const first = await backUp(page);
  expect(first.read_bytes).toBe(0);
  // Only the trees, which lack the modes and owners that the command saw.
  expect(first.transfer_bytes).toBeLessThan(2500);
  // A handle would lose the shortcut.
  expect(await page.getByRole("button", { name: "Back up again" }).count()).toBe(0);

  await writeTree(folder, { "shortcut.lnk": "HIDDEN FROM HANDLES" });
  await dropFolder(page, folder);
  await page.getByLabel("Read every file again").check();
  const second = await backUp(page);
  expect(second.read_files).toBe(4);
  expect(second.transfer_bytes).toBeLessThan(1500);
  expect(await restoredByCommand()).toEqual(await diskTree(folder));
});

test("the picker: ignore patterns apply, a file is taken afresh, and one click backs up again", async () => {
  const { page, job_id, backUp, restoredByCommand } = await open({ excludes: ["*.tmp"] });
  await page.goto(`/jobs/${job_id}/backup`);
  await writePicked(page, {
    ".holdfastignore": "cache/",
    "cache/a": "1",
    "b.tmp": "2",
    "hollow/": "",
    note: "old",
    data: 200_000,
  });
  await press(page, "Pick a folder");
  expect(await figures(page, "To read")).toMatchObject({ Added: "3" });
  await writePicked(page, { note: "new" });
  expect(await backUp(page)).toMatchObject({ excluded_entries: 2, caveat: expect.stringContaining("*.lnk") });

  await page.reload();
  await writePicked(page, { added: "12345" });
  expect(await backUp(page, "Back up again")).toMatchObject({ source_files: 4, read_bytes: 5 });
  const { cache: _, "cache/a": __, "b.tmp": ___, ...kept } = await pickedTree(page);
  expect(await restoredByCommand()).toEqual(kept);
});

test("files that change or go after they were chosen are named, and never stored wrongly", async () => {
  const { page, job_id, work, backUp, restoredByCommand } = await open();
  const folder = await writeTree(join(work, "project"), { changed: "old", gone: "old", kept: "kept" });
  await page.goto(`/jobs/${job_id}/backup`);
  await page.setInputFiles(INPUT, folder);
  await figures(page, "To read");
  await writeFile(join(folder, "changed"), "new");
  await rm(join(folder, "gone"));
  expect(await backUp(page, "Back up", "Backed up in part")).toMatchObject({ unreadable_entries: 2 });
  expect(await page.getByRole("list", { name: "Skipped" }).innerText()).toMatch(
    /changed after it was chosen[\s\S]*gone/,
  );
  expect(await restoredByCommand()).toEqual({ kept: hashOf("kept") });
});

test("another folder gets a loud warning, and none of its files passes for known", async () => {
  const { page, job_id, work, backUpByCommand } = await open();
  await backUpByCommand(await writeTree(join(work, "project"), { a: "1", b: "2", c: "3", same: "old" }));
  await page.goto(`/jobs/${job_id}/backup`);
  await page.setInputFiles(INPUT, await writeTree(join(work, "other"), { same: "new" }));
  expect(await page.getByRole("alert").innerText()).toMatch(/right folder.*3 of 4 files.*project/s);
  expect(await figures(page, "To read")).toMatchObject({ Removed: "3", "To read": "3 B" });

  await dropFolder(page, join(work, "other/same"));
  await page.getByText("Drop one folder.").waitFor();
  expect(await heading(page, "other").count()).toBe(1);
});

test("a page that is not a secure context says why it cannot back up", async () => {
  const { page, job_id } = await open();
  await page.addInitScript(`Object.defineProperty(window, "isSecureContext", { value: false })`);
  await page.goto(`/jobs/${job_id}/backup`);
  await page.getByText("This needs a secure connection").waitFor();
  expect(await page.locator(INPUT).count()).toBe(0);
});
