import { mkdtemp, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { seededBytes } from "../../core/testing/primitives.ts";
import { seriousFindings } from "../support/browser.ts";
import { diskTree, hashOf, pickedTree, writeTree } from "./folders.ts";
import { download, figures, heading, press, startWorld } from "./world.ts";

const open = startWorld({ ownHub: true });
const INPUT = "input[webkitdirectory]";
const PASSPHRASE = "correct-horse-bättery";
const FOLDER = "hushed süß 100%41 & #+";
const BIG = Buffer.from(seededBytes(2_500_000));
const TREE = { "hushed.bin": BIG, [`${FOLDER}/hushed-plan.txt`]: "first draft" };
/** Random content does not compress, so it would show as it is. */
const TELLTALES = {
  name: "hushed",
  encodedName: Buffer.from("hushed").toString("base64url"),
  content: BIG.subarray(1000, 1032),
  hash: hashOf("first draft"),
  passphrase: "correct-horse",
};

const leaksIn = (sent) => Object.keys(TELLTALES).filter((kind) => sent.includes(TELLTALES[kind]));
const withKey = (given) => ({ env: { HOLDFAST_PASSPHRASE: given } });
const link = (page, name) => page.getByRole("link", { name, exact: true });
const button = (page, name) => page.getByRole("button", { name, exact: true });

async function unlock(page, given) {
  await page.getByLabel("Passphrase", { exact: true }).fill(given);
  await press(page, "Unlock");
}

async function keepRecoveryKey(page) {
  const dialog = page.getByRole("dialog", { name: "Keep the recovery key" });
  const shown = await dialog.getByRole("code").innerText();
  await page.keyboard.press("Escape");
  expect(await button(page, "Done").isDisabled()).toBe(true);
  expect(String((await download(page, button(page, "Download"))).buffer)).toContain(shown);
  await page.getByLabel("I have kept the recovery key").check();
  await press(page, "Done");
  return shown;
}

/** Flips a byte in each stored object that can hold the large file. */
async function spoilLargePacks(dataDir) {
  for (const entry of await readdir(dataDir, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile() || !entry.parentPath.endsWith("blobs")) continue;
    const path = join(entry.parentPath, entry.name);
    const bytes = await readFile(path);
    if (bytes.length < BIG.length) continue;
    bytes[BIG.length / 2] ^= 1;
    await writeFile(path, bytes);
  }
}

async function restoredWith({ command, work }, job, given) {
  const to = await mkdtemp(join(work, "restored-"));
  await command.json(["restore", "--job", job, "--to", to], withKey(given));
  return diskTree(to);
}

test("a job from the console opens in the command, shares its data, and is never sent plain data", async () => {
  const world = await open();
  const { api, command, page, relay, work } = world;
  const folder = await writeTree(join(work, "hushed-project"), TREE);
  await page.goto("/jobs");
  await press(page, "New job");
  await page.getByLabel("Name", { exact: true }).fill("vault");
  await page.getByLabel("Encrypt").check();
  await page.getByLabel("Passphrase", { exact: true }).fill(PASSPHRASE);
  await page.getByLabel("Repeat passphrase").fill("correct-horse");
  expect(await button(page, "Create job").isDisabled()).toBe(true);
  expect(await seriousFindings(page)).toEqual([]);
  await page.getByLabel("Repeat passphrase").fill(PASSPHRASE);
  await press(page, "Create job");
  const recoveryKey = await keepRecoveryKey(page);

  await link(page, "Back up").click();
  const job_id = new URL(page.url()).pathname.split("/")[2];
  await page.setInputFiles(INPUT, folder);
  await press(page, "Back up");
  await heading(page, "Backup complete").waitFor();
  const files = await diskTree(folder);
  expect(await restoredWith(world, "vault", PASSPHRASE)).toEqual(files);
  expect(await restoredWith(world, "vault", recoveryKey)).toEqual(files);
  const again = await command.json(["backup", folder, "--job", "vault"], withKey(PASSPHRASE));
  expect(again.transfer_bytes).toBeLessThan(5000);
  await page.setInputFiles(INPUT, folder);
  expect(await figures(page, "To read")).toMatchObject({ Changed: "0", "To read": "0 B" });

  await link(page, "Settings").click();
  await press(page, "Lock");
  await press(page, "Change passphrase");
  await unlock(page, recoveryKey);
  await page.getByLabel("New passphrase").fill("correct-horse, anew");
  await page.getByLabel("Repeat passphrase").fill("correct-horse, anew");
  await press(page, "Save passphrase");
  await page.getByText("The passphrase is changed.").waitFor();
  await press(page, "Replace recovery key");
  await press(page, "Replace it");
  const replaced = await keepRecoveryKey(page);
  for (const given of ["correct-horse, anew", replaced])
    expect(await restoredWith(world, "vault", given)).toEqual(files);
  const stored = await page.evaluate("JSON.stringify([localStorage, sessionStorage, document.cookie])");
  expect(leaksIn(Buffer.concat([relay.sent(), Buffer.from(stored)]))).toEqual([]);
  expect([recoveryKey, replaced].filter((key) => relay.sent().includes(key))).toEqual([]);

  const job = await api.getJob({ params: { job_id } });
  const claims = { "it is not": null, "it has another key": { ...job.encryption, key_id: "0".repeat(64) } };
  for (const [words, encryption] of Object.entries(claims)) {
    await page.route(`/api/jobs/${job_id}`, (route) =>
      route.fulfill({ json: { ...job, name: "other", encryption } }),
    );
    await page.goto(`/jobs/${job_id}/packages?view=import`);
    await page.getByRole("alert").getByText(`the hub says that ${words}`).waitFor();
    expect(await page.locator("input").count()).toBe(0);
  }
  await api.updateJob({ params: { job_id }, body: { name: "former vault" } });
  const impostor = await api.createJob({ body: { name: "vault" } });
  await page.goto(`/jobs/${impostor.id}/backup`);
  await page.getByRole("alert").getByText("the hub says that it is not").waitFor();
  expect(await page.locator(INPUT).count()).toBe(0);
  await press(page, "Forget the earlier job");
  await press(page, "Forget it");
  await page.setInputFiles(INPUT, folder);
  await press(page, "Back up");
  await heading(page, "Backup complete").waitFor();
  expect(leaksIn(relay.sent())).toEqual(expect.arrayContaining(["name", "content", "hash"]));
});

test("the command's job is browsed, downloaded, restored, exported and imported once it is unlocked", async () => {
  const world = await open();
  const { api, command, context, page, relay, work } = world;
  const folder = await writeTree(join(work, "hushed-project"), TREE);
  const backUp = () => command.json(["backup", folder, "--job", "safe", "--encrypt"], withKey(PASSPHRASE));
  const { job_id, recovery_key } = await backUp();
  const first = await diskTree(folder);
  await writeTree(folder, { [`${FOLDER}/hushed-plan.txt`]: "the second draft" });
  const { run_id } = await backUp();

  await page.goto(`/jobs/${job_id}/snapshots/${run_id}`);
  await unlock(page, "correct-horse");
  await page.getByRole("alert").getByText("The passphrase is wrong").waitFor();
  expect(await seriousFindings(page)).toEqual([]);
  await unlock(page, PASSPHRASE);
  const file = await download(page, button(page, "Download hushed.bin"));
  expect([file.name, hashOf(file.buffer)]).toEqual(["hushed.bin", hashOf(BIG)]);
  await link(page, FOLDER).click();
  await page.getByText("hushed-plan.txt").waitFor();
  await page.reload();
  await unlock(page, recovery_key);
  const zip = unzipSync((await download(page, button(page, "Download as zip"))).buffer);
  expect(Object.entries(zip).map(([path, bytes]) => [path, hashOf(bytes)])).toEqual([
    ["hushed-plan.txt", hashOf("the second draft")],
  ]);
  await link(page, "Details").click();
  await page.getByText(folder).waitFor();
  await link(page, "Compare").click();
  await page.getByText("1 modified").waitFor();
  await link(page, "Find").click();
  await page.getByLabel("Name", { exact: true }).fill(FOLDER);
  await press(page, "Find");
  await page.getByText("2 matches in 2 snapshots").waitFor();
  await link(page, `Folder ${FOLDER}`).first().click();
  await link(page, "History of hushed-plan.txt").click();
  await page.getByText("2 distinct versions").waitFor();
  await page.goBack();

  await link(page, "Restore").click();
  await press(page, "Pick a folder");
  await press(page, "Restore");
  await heading(page, "Restore complete").waitFor();
  expect(await pickedTree(page)).toEqual(await diskTree(folder));
  await press(page, "Pick a folder");
  await heading(page, "Restore complete").waitFor({ state: "detached" });
  expect(await figures(page, "Already right")).toMatchObject({ Replaced: "0", "Already right": "2" });

  await link(page, "Packages").click();
  await page.getByLabel("Snapshot", { exact: true }).selectOption({ index: 1 });
  const full = await download(page, button(page, "Download package"));
  await page.getByLabel("Snapshot", { exact: true }).selectOption({ index: 0 });
  await page.getByLabel("The last export").check();
  const dataIn = async () =>
    Object.keys(unzipSync((await download(page, button(page, "Download package"))).buffer)).filter((path) =>
      path.startsWith("data/"),
    );
  expect(await dataIn()).toEqual([`data/${hashOf("the second draft")}`]);
  await page.getByLabel("A package or index of mine").check();
  await page.getByLabel("Pick a package or index").setInputFiles(full);
  expect(await dataIn()).toEqual([`data/${hashOf("the second draft")}`]);
  await press(page, "Import");
  await page.getByLabel("Add zips").setInputFiles(full);
  expect(await figures(page, "Added")).toMatchObject({ Added: "0", Replaced: "1" });
  await press(page, "Import as a new snapshot");
  await link(page, "Open snapshot").waitFor();
  expect(await restoredWith(world, "safe", PASSPHRASE)).toEqual(first);

  // A download that passes for large goes straight into the file that the person picks.
  await page.route(/\/snapshots\/\w+$/, async (route) =>
    route.fulfill({ json: { ...(await (await route.fetch()).json()), source_bytes: 1e9 } }),
  );
  await page.evaluate(`window.showSaveFilePicker = async () =>
    (await showDirectoryPicker()).getFileHandle("saved", { create: true })`);
  await link(page, "Open snapshot").click();
  await link(page, "Restore").click();
  await heading(page, "As a download").waitFor();
  await page.evaluate(`location.hash = "path=hushed.bin"`);
  await press(page, "Download file");
  await page.getByText("saved is saved.").waitFor();
  expect((await pickedTree(page)).saved).toBe(hashOf(BIG));
  await page.unrouteAll({ behavior: "wait" });

  await spoilLargePacks(world.hub.dataDir);
  await api.verifyJob({ params: { job_id }, body: { read_data: true } });
  // Its small file lies in another pack.
  await page.evaluate((to) => history.pushState(null, "", to), `/jobs/${job_id}/snapshots/${run_id}`);
  const damaged = page.getByLabel("Damaged files and folders").getByRole("listitem");
  await damaged.first().waitFor();
  expect(await damaged.allInnerTexts()).toEqual(["hushed.bin"]);
  await press(page, "Download hushed.bin");
  await page.getByText("The download of hushed.bin failed.").waitFor();
  await page.getByLabel("Dismiss").last().click();

  await press(page, "Lock");
  await heading(page, "This job is locked").waitFor();
  expect(await page.content()).not.toContain("hushed");
  const keyHolders = () => page.workers().filter((worker) => worker.url().includes("contents")).length;
  await expect.poll(keyHolders, { timeout: 30_000 }).toBe(0);
  await unlock(page, recovery_key);
  await button(page, "Download hushed.bin").waitFor();
  expect(keyHolders()).toBe(1);
  await context.clearCookies();
  await page.getByText("New here?").waitFor();
  await expect.poll(keyHolders, { timeout: 30_000 }).toBe(0);
  await page.reload();
  await page.getByText("New here?").waitFor();
  expect(leaksIn(relay.sent())).toEqual([]);
});
