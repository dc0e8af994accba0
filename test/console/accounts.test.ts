import { execFile } from "node:child_process";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import type { Page } from "playwright-core";
import { expect, test } from "vitest";
import { button, column, eventually, field, link, row, setUpStage } from "./stage.ts";

const stage = setUpStage();

async function signIn(page: Page, email: string, password: string) {
  await field(page, "Email").fill(email);
  await field(page, "Password").fill(password);
  await button(page, "Sign in").click();
}

async function takeSecret(page: Page) {
  const secret = await page.getByRole("dialog").locator("pre").innerText();
  await button(page, "Done").click();
  return secret;
}

test("a newcomer signs up, pastes the commands, and sees the backup arrive", async () => {
  const page = await stage.open("/");
  await link(page, "Sign up").click();
  await field(page, "Organization").fill("Example");
  await field(page, "Email").fill("first@example.com");
  await field(page, "Password").fill("a long password");
  await button(page, "Sign up").click();

  await button(page, "Create token").click();
  await page.getByText("It is shown only this once").waitFor();
  const name = `it's "$HOME" & more`;
  await field(page, "Folder").fill("~/my project");
  await field(page, "Job").fill(name);

  const home = await stage.folder();
  await mkdir(join(home, "my project"));
  await writeFile(join(home, "my project/notes.txt"), "worth keeping");
  const commands = (await page.locator("pre").allInnerTexts()).join("\n");
  const env = { HOME: home, PATH: `${dirname(process.execPath)}:${process.env.PATH}` };
  await promisify(execFile)("sh", ["-ec", commands], { env, cwd: home });
  expect(await readFile(join(home, "restored/notes.txt"), "utf8")).toBe("worth keeping");

  await link(page, "Show snapshots").click();
  await page.getByRole("heading", { name }).waitFor();
  await eventually(() => column(page, "Status")).toEqual(["Present"]);
  await link(page, "Overview").click();
  await eventually(() => column(page, "Health")).toEqual(["Healthy"]);
  await page.getByText("Saved by deduplication").waitFor();
});

test("signing in explains a refusal and returns to the page that was wanted, on this hub only", async () => {
  const owner = await stage.hub().signUp();
  const page = await stage.open("/maintenance?kind=cleanup");
  await signIn(page, owner.email, "not the password");
  expect(await page.getByRole("alert").innerText()).toMatch(/password/);
  await signIn(page, owner.email, owner.password);
  await eventually(() => field(page, "Kind").inputValue()).toBe("cleanup");

  await button(page, "Sign out").click();
  await page.waitForURL("/signin");
  await page.goto(`/signin?next=//localhost:${stage.hub().port}/jobs`);
  await signIn(page, owner.email, owner.password);
  await page.waitForURL("/");
});

test("an owner invites, resets, promotes and removes a member", async () => {
  const owner = await stage.hub().signUp({ organization: "Harbour" });
  const page = await stage.open("/members", owner);
  await button(page, "Invite").click();
  await button(page, "Create invitation").click();

  const guest = await stage.open(await takeSecret(page));
  await guest.getByText("Join Harbour as viewer").waitFor();
  await field(guest, "Email").fill("guest@example.com");
  await field(guest, "Password").fill("first password");
  await button(guest, "Sign up").click();
  await guest.getByRole("heading", { name: "Overview" }).waitFor();

  await page.reload();
  const member = row(page, "guest@example.com");
  await button(member, "Change role").click();
  await field(page, "Operator").check();
  await button(page, "Save role").click();
  await member.getByText("Operator").waitFor();

  await button(member, "Reset password").click();
  await button(page, "Create reset link").click();
  await guest.goto(await takeSecret(page));
  await field(guest, "Password").fill("second password");
  await button(guest, "Set password").click();
  await link(guest, "Tokens").waitFor();

  await button(member, "Remove").click();
  await button(page, "Remove member").click();
  await member.waitFor({ state: "detached" });
  await guest.reload();
  await guest.getByRole("heading", { name: "No organization" }).waitFor();

  await link(page, "Audit log").click();
  await field(page, "Action").selectOption("member.remove");
  await eventually(() => column(page, "What")).toEqual([expect.stringContaining("guest@example.com")]);
});

test("a person changes password, joins and switches organization, and sees only its jobs", async () => {
  const [person, other] = [
    await stage.hub().signUp({ organization: "Home" }),
    await stage.hub().signUp({ organization: "Work" }),
  ];
  await person.api.createJob({ body: { name: "photos" } });
  await other.api.createJob({ body: { name: "ledger" } });
  const page = await stage.open((await other.api.createInvitation({ body: { role: "viewer" } })).url, person);
  await button(page, "Accept invitation").click();
  await eventually(() => column(page, "Job")).toEqual(["ledger"]);

  const account = page.getByRole("link", { name: person.email });
  await account.click();
  await button(page, "Switch to Home").click();
  await eventually(() => column(page, "Job")).toEqual(["photos"]);

  await account.click();
  await field(page, "Current password").fill(person.password);
  await field(page, "New password").fill("another password");
  await button(page, "Change password").click();
  await page.getByText("Password changed.").waitFor();
  await stage
    .hub()
    .browser()
    .api.signIn({ body: { email: person.email, password: "another password" } });

  await button(page, "New organization").click();
  await field(page, "Name").fill("Club");
  await button(page, "Create organization").click();
  await page.getByText("No jobs yet").waitFor();
  expect(await account.innerText()).toContain("Club");
});

test("a token has the scopes and the job that were chosen, until it is revoked", async () => {
  const owner = await stage.hub().signUp();
  const job = await owner.api.createJob({ body: { name: "mail" } });
  const page = await stage.open("/tokens", owner);
  await button(page, "New token").click();
  await field(page, "Name").fill("mail server");
  await field(page, "read").uncheck();
  await field(page, "Limit to job").selectOption("mail");
  await button(page, "Create token").click();
  const api = stage.hub().api(await takeSecret(page));
  expect(await api.getSession()).toMatchObject({ scopes: ["backup"], token: { job_id: job.id } });

  await button(page, "Revoke").click();
  await button(page, "Revoke token").click();
  await row(page, "mail server").getByText("Revoked").waitFor();
  await expect(api.getSession()).rejects.toMatchObject({ code: "unauthenticated" });
});

test("a sign-in that ends elsewhere leads to the sign-in page", async () => {
  const owner = await stage.hub().signUp();
  const page = await stage.open("/members", owner);
  await row(page, owner.email).waitFor();
  await owner.api.signOut();
  await link(page, "Tokens").click();
  await page.waitForURL("/signin?next=%2Ftokens");
});
