// Webhooks, limits and deletion on the real hub, through the command and the console.
import { createHmac, randomBytes } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { button, eventually, field, row, setUpStage } from "../console/stage.ts";
import { createCommand } from "../support/command.ts";
import { startHub } from "../support/hub.ts";
import { listen } from "../support/servers/listen.ts";

const stage = setUpStage();

const received = [];
let receiver: Awaited<ReturnType<typeof listen>>;
beforeAll(async () => {
  receiver = await listen(
    createServer(async (request, response) => {
      received.push({ url: request.url, headers: request.headers, body: await text(request) });
      if (request.url === "/moved") response.writeHead(307, { location: "/elsewhere" });
      response.end();
    }),
  );
});
afterAll(() => receiver.stop());

async function organizationAt(hub) {
  const owner = await hub.signUp();
  const { token } = await owner.token(["admin"]);
  const command = createCommand({ url: hub.url, token, stateDir: await stage.folder() });
  const source = await stage.folder();
  await writeFile(join(source, "file"), randomBytes(200_000));
  return { owner, token, command, backup: ["backup", source, "--job", "photos ü"] };
}

test("a backup past the quota fails, and a signed alert says so", async () => {
  const { command, backup } = await organizationAt(stage.hub());
  const input = `${receiver.origin.replace("//", "//:tk%40a@")}/private-topic\n`;
  const { secret } = await command.json(["webhooks", "add", "phone", "--format", "ntfy"], { input });
  await command.json(["organization", "quota", "100kB"]);
  const { code, stderr } = await command.run(backup);
  expect([code, stderr]).toEqual([1, expect.stringContaining("quota is 100 kB")]);
  expect(stderr).not.toContain("Trying again");

  await eventually(async () => (await command.run(["webhooks", "deliveries", "phone"])).stdout).toContain(
    "delivered",
  );
  const [{ url, headers, body }, ...more] = received.splice(0);
  expect([url, more, headers.authorization]).toEqual(["/", [], `Basic ${btoa(":tk@a")}`]);
  expect(JSON.parse(body)).toMatchObject({ topic: "private-topic", title: "Run failed: photos ü" });
  const signed = `${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${body}`;
  const key = Buffer.from(secret.replace("whsec_", ""), "base64");
  expect(headers["webhook-signature"]).toBe(
    `v1,${createHmac("sha256", key).update(signed).digest("base64")}`,
  );
  expect((await command.run(["metrics"])).stdout).toContain('job_name="photos ü",health="failing"} 1');

  await command.json(["webhooks", "set", "phone", "--format", "json", "--to", `${receiver.origin}/moved`]);
  expect((await command.json(["webhooks", "test", "phone"], { code: 1 })).last_error).toContain("Redirects");
  expect(received.splice(0).map((request) => request.url)).toEqual(["/moved"]);
  expect(stage.hub().log()).not.toContain("private-topic");
});

test("the console adds a webhook, sets a quota, and deletes the organization", async () => {
  const owner = await stage.hub().signUp();
  const job = await stage.job(owner, "photos", { undo_hours: 1 });
  const run_id = await job.backUp({ "a.txt": "a" });
  const page = await stage.open("/alerts", owner);
  await button(page, "Add webhook").click();
  await field(page, "Name").fill("<b>ops</b>");
  await field(page, "URL").fill(`${receiver.origin}/ops`);
  await button(page, "Save webhook").click();
  await page.getByText("whsec_").waitFor();
  await button(page, "Done").click();
  await button(page, "Send a test").click();
  await row(page, "<b>ops</b>").getByText("Delivered").waitFor();
  expect(received.splice(0).map(({ body }) => JSON.parse(body).type)).toEqual(["test"]);

  await page.goto("/organization");
  await button(page, "Set quota").click();
  await field(page, "Quota").fill("2 GB");
  await button(page, "Save quota").click();
  await page.getByText("of 2.0 GB").waitFor();
  await button(page, "Delete organization").click();
  expect(await button(page, "Delete everything").isDisabled()).toBe(true);
  await field(page, "Organization's name").fill("Example");
  await button(page, "Delete everything").click();
  await page.getByText("The last undo window ends").waitFor();
  await button(page, "Keep organization").click();
  await page.getByText("The organization stays.").waitFor();
  expect((await owner.api.getSnapshot({ params: { job_id: job.id, run_id } })).status).toBe("present");
});

test("the request limit slows a backup, and a deletion outlives kill -9", async () => {
  const hub = await startHub({ requestLimit: ["240"] });
  onTestFinished(hub.stop);
  const { owner, token, command, backup } = await organizationAt(hub);
  const ask = () => fetch(`${hub.url}/api/tokens?no=1`, { headers: { authorization: `Bearer ${token}` } });
  const flood = () => Promise.all(Array.from({ length: 20 }, async () => (await ask()).text()));
  while ((await ask()).status !== 429) await flood();
  const running = command.start([...backup, "--retry-for", "0s"]);
  const isOver = () =>
    running.child.exitCode !== null || running.output().stderr.includes("240 requests a minute");
  // A second client keeps the limit used up until the backup has met it.
  while (!isOver()) await flood();
  expect(await running.ended).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("240 requests a minute"),
  });

  // The kill falls in the undo window. One in the midst of a delete would have to wait out the task's lease.
  const [{ id: job_id }] = (await owner.api.listJobs()).items;
  await owner.api.updateJob({ params: { job_id }, body: { undo_hours: 0.001 } });
  await owner.api.deleteOrganization({ body: { confirm: "Example" } });
  await hub.restart("SIGKILL");
  await eventually(async () => (await owner.api.getSession()).organizations).toEqual([]);
  expect((await ask()).status).toBe(401);

  const other = await organizationAt(hub);
  expect(
    await other.command.json(["organization", "delete", "--confirm", "Example", "--wait"]),
  ).toMatchObject({ deleted: true });
});
