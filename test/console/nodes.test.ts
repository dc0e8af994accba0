import { execFileSync } from "node:child_process";
import { mkdir, readdir, readFile, realpath, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startCommand } from "../support/command.ts";
import { startS3 } from "../support/servers/s3.ts";
import { startWebDav } from "../support/servers/webdav.ts";
import { startSite } from "./site.ts";
import { button, eventually, field, link, row, setUpStage } from "./stage.ts";

const stage = setUpStage();

async function siteForTest() {
  const site = await startSite(stage);
  onTestFinished(async () => void (await site.agent.stop()));
  return site;
}

test("from a new node to a copy on its disk, and back", async () => {
  const owner = await stage.hub().signUp();
  const root = join(await realpath(await stage.folder()), "it's mine");
  await mkdir(join(root, "source/tmp"), { recursive: true });
  await writeFile(join(root, "source/plan.txt"), "the plan");
  await writeFile(join(root, "source/tmp/scrap.txt"), "scrap");
  const page = await stage.open("/nodes", owner);
  const dialog = page.getByRole("dialog");

  await button(page, "Add node").click();
  await field(dialog, "Name").fill("nas");
  await button(dialog, "Add node").click();
  await field(dialog, "Folders that the agent may touch").fill(root);
  const command = await dialog.locator("pre").last().innerText();
  expect(command).toContain(`--allow '${root.replace("'", "'\\''")}'`);
  const token = /--enroll (\S+)/.exec(command)?.[1] as string;
  const agent = startCommand(["agent", "--enroll", token, "--allow", root], {
    url: stage.hub().url,
    stateDir: await stage.folder(),
  });
  onTestFinished(async () => {
    agent.child.kill();
    await agent.ended;
  });
  await dialog.getByText("The node is online").waitFor();
  await button(dialog, "Done").click();
  await row(page, root).getByText("Online").waitFor();

  await button(page, "Settings").click();
  await field(dialog, "Bandwidth limit (MB/s)").fill("12.5");
  await button(dialog, "Save settings").click();
  await page.getByText("12.5 MB/s").waitFor();
  expect((await owner.api.listNodes()).items[0]?.bandwidth_limit).toBe(12_500_000);

  await link(page, "Targets").click();
  await button(page, "Add target").click();
  await field(dialog, "Name").fill("disk");
  await field(dialog, "Type").selectOption("Folder on a node");
  await field(dialog, "Owner").selectOption("nas");
  await field(dialog, "Folder").fill(join(root, "disk"));
  await button(dialog, "Add and test").click();
  await dialog.getByText("It works").waitFor();
  await button(dialog, "Done").click();

  await link(page, "Jobs").click();
  await button(page, "New job").click();
  await field(dialog, "Name").fill("plans");
  await field(dialog, "Source").selectOption("nas");
  await field(dialog, "Folder").fill(join(root, "source"));
  await field(dialog, "Target").selectOption("Folder disk");
  await field(dialog, "Format").selectOption("Plain files");
  await button(dialog, "Add a path filter").click();
  await field(dialog, "Path").fill("tmp");
  await button(dialog, "Create job").click();
  await button(page, "Run now").click();
  await field(dialog, "Name (optional)").fill("first");
  await field(dialog, "Expires after (optional)").fill("30 days");
  await button(dialog, "Start backup").click();
  await link(dialog, "Open snapshot").click();
  await link(page, "Details").click();
  const copy = page.getByRole("region", { name: "Folder disk" });
  await eventually(() => copy.innerText()).toMatch(/Present.*Primary copy.*Plain files.*nas.*in 30 days/s);
  await page.getByText(`nas:${join(root, "source")}`).waitFor();
  const [, , jobId = "", , runId = ""] = new URL(page.url()).pathname.split("/");
  expect(await readdir(join(root, "disk", jobId, runId, "data"))).toEqual(["plan.txt"]);

  await button(copy, "Verify now").click();
  await button(dialog, "Start verifying").click();
  await dialog.getByText("Succeeded", { exact: true }).waitFor();
  await link(dialog, "Open snapshot").click();

  await mkdir(join(root, "restored"));
  await writeFile(join(root, "restored/extra.txt"), "not in the snapshot");
  await button(page, "Restore on a node").click();
  await field(dialog, "Into folder").fill(join(root, "restored"));
  await field(dialog, "Mirror, deleting the rest").check();
  expect(await button(dialog, "Restore and delete the rest").isDisabled()).toBe(true);
  await field(dialog, "Delete what the snapshot lacks from this folder").check();
  await button(dialog, "Restore and delete the rest").click();
  await dialog.getByText("Succeeded", { exact: true }).waitFor();
  expect(await readdir(join(root, "restored"))).toEqual(["plan.txt"]);
  await button(dialog, "Close").click();

  await rm(join(root, "disk", jobId, runId), { recursive: true });
  await link(page, "Settings").click();
  await button(page, "Scan targets").click();
  await page.getByText("1 copy checked: 1 missing.").waitFor();
  await button(page, "Show as YAML").click();
  expect(await dialog.locator("pre").textContent()).toMatch(/node: nas.*target: disk.*tmp: false/s);
}, 240_000);

test("a wrong password is named as such, and can be replaced without being shown", async () => {
  const dav = await startWebDav();
  onTestFinished(dav.stop);
  const page = await stage.open("/targets", await stage.hub().signUp());
  const dialog = page.getByRole("dialog");
  await button(page, "Add target").click();
  await field(dialog, "Name").fill("cloud");
  await field(dialog, "Type").selectOption("WebDAV server");
  await field(dialog, "URL").fill(dav.access.url);
  await field(dialog, "User name").fill(dav.access.username);
  await field(dialog, "Password").fill("a slip");
  await button(dialog, "Add and test").click();
  await dialog.getByText("Authorization error").waitFor();
  await button(dialog, "Done").click();

  await button(page, "Edit").click();
  expect(await field(dialog, "Password").inputValue()).toBe("");
  await field(dialog, "Password").fill(dav.access.password);
  await button(dialog, "Save target").click();
  await button(row(page, "cloud"), "Test connection").click();
  await dialog.getByText("It works").waitFor();
  await button(dialog, "Done").click();

  await button(page, "Remove").click();
  await button(dialog, "Remove target").click();
  await row(page, "cloud").waitFor({ state: "detached" });
});

test("work for an absent node waits visibly, and revoking it asks for its name", async () => {
  const site = await siteForTest();
  const job = await site.job("plans", { format: "archive_v1" });
  await job.run("first");
  await site.agent.stop();
  await site.agent.becomes("offline");
  const page = await stage.open(`${job.path}/snapshots`, site.owner);
  const dialog = page.getByRole("dialog");

  await button(page, "Pin").click();
  await page.getByText("Pinned on the hub, but not yet on the target").waitFor();
  await row(page, "first").getByText("Pin not mirrored").waitFor();
  await button(page, "Unpin").click();
  await button(page, "Pin").waitFor();
  await button(page, "Delete").click();
  await button(dialog, "Delete 1 snapshot").click();
  await row(page, "first").getByText("waiting for node").waitFor();

  await button(page, "Run now").click();
  await button(dialog, "Start backup").click();
  await dialog.getByText("Waiting for node", { exact: true }).waitFor();
  await button(dialog, "Cancel run").click();
  await dialog.getByText("Cancelled", { exact: true }).waitFor();
  await button(dialog, "Close").click();

  await link(page, "Maintenance").click();
  await row(page, "Delete a snapshot").getByText("Waiting for node").waitFor();
  await link(page, "Nodes").click();
  await button(page, "Revoke").click();
  await dialog.getByText("can never reach its 1 target again").waitFor();
  expect(await button(dialog, "Revoke node").isDisabled()).toBe(true);
  await field(dialog, "Type the node's name to confirm").fill("nas");
  await button(dialog, "Revoke node").click();
  await row(page, "nas").getByText("Revoked").waitFor();
});

test("a volume archive is not browsed, and is restored only as a mirror", async () => {
  const [site, s3] = await Promise.all([siteForTest(), startS3()]);
  onTestFinished(s3.stop);
  await site.owner.api.createTarget({ body: { name: "bucket", node_id: site.agent.id, ...s3.access } });
  const job = await site.job("workspace");
  const page = await stage.open(`${job.path}/settings`, site.owner);
  const dialog = page.getByRole("dialog");
  await field(page, "Target").selectOption("S3 bucket bucket");
  await field(page, "Format").selectOption("Volume archive");
  await button(page, "Save settings").click();
  await page.getByText("Settings saved.").waitFor();

  await page.goto(`${job.path}/snapshots/${await job.run("parked")}`);
  await button(page, "Restore on a node").click();
  for (const name of ["Files", "Compare", "Restore", "Find", "Back up"])
    expect(await page.locator("a").getByText(name, { exact: true }).count()).toBe(0);
  await field(dialog, "Into folder").fill(join(site.root, "woken"));
  await field(dialog, "Delete what the snapshot lacks from this folder").check();
  await button(dialog, "Restore and delete the rest").click();
  await dialog.getByText("Succeeded", { exact: true }).waitFor();
  expect(await readFile(join(site.root, "woken/plan.txt"), "utf8")).toBe("the plan");
});

test("a job is rebuilt from what a target holds", async () => {
  const [owner, dav] = await Promise.all([stage.hub().signUp(), startWebDav()]);
  onTestFinished(() => dav.stop());
  const fixture = join(import.meta.dirname, "../fixtures/0.1.0.tar.gz");
  execFileSync("tar", ["-xzf", fixture, "-C", dav.baseDir, "--strip-components=1", "target"]);
  await owner.api.createTarget({ body: { name: "cloud", ...dav.access } });
  const page = await stage.open("/targets", owner);
  const dialog = page.getByRole("dialog");

  await button(row(page, "cloud"), "Rebuild a job").click();
  await field(dialog, "Job").selectOption({ index: 3 });
  expect(await field(dialog, "Name").inputValue()).toBe("encrypted");
  await field(dialog, "Name").fill("found again");
  await button(dialog, "Rebuild job").click();
  await dialog.getByText("2 adopted").waitFor();
  await link(dialog, "found again").click();
  await row(page, "first").getByText("Pinned").waitFor();
});
