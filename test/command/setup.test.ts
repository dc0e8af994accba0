import { chmodSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { COMMAND_DOWNLOAD_PATH } from "../../core/api/routes/system.ts";
import { createCommand, DIST } from "../support/command.ts";
import { nodeWithoutZstd } from "./testing/old-node.ts";
import { serveForTest } from "./testing/proxy.ts";
import { describeTree, MIB, noise } from "./testing/tree.ts";
import { startWorld } from "./testing/world.ts";

const { hub, token, scratch, holdfast, newCase } = await startWorld();
const oldNode = [...nodeWithoutZstd(scratch), join(DIST, "bin.cjs")];
/** With no URL and no token in the environment. */
const stranger = (name: string) => createCommand({ stateDir: join(scratch, name) });

describe("login", () => {
  test("takes the token from stdin, saves it privately, and sends it to that hub alone", async () => {
    const command = stranger("saved");
    expect((await command.json(["jobs"], { code: 2 })).error.message).toContain("holdfast login");
    const login = await command.json(["login", "--url", `${hub.url}/`], { input: `\ufeff${token}\r\n` });
    expect(login).toMatchObject({ url: hub.url, organization: { name: "Example" } });
    expect(JSON.stringify(login)).not.toContain(token);
    expect(statSync(login.file).mode & 0o777).toBe(0o600);
    expect(await command.json(["jobs"])).toHaveProperty("items");

    let requests = 0;
    const url = await serveForTest((_, response) => response.end(String(++requests)));
    expect((await command.json(["jobs"], { url, code: 2 })).error.message).toContain(
      `The saved one is for ${hub.url}`,
    );
    expect(requests).toBe(0);
    await command.json(["jobs", "--url", hub.url], { url });

    const saved = readFileSync(login.file, "utf8");
    const { error } = await command.json(["login", "--token", "wrong"], { code: 1 });
    expect(error).toMatchObject({
      code: "unauthenticated",
      message: expect.stringContaining("refused the token"),
    });
    expect(readFileSync(login.file, "utf8")).toBe(saved);

    writeFileSync(login.file, "{");
    expect((await command.json(["jobs"], { code: 2 })).error.message).toContain(login.file);
    await command.json(["login", "--url", hub.url, "--token", token]);
  });
});

describe("a wrong URL", () => {
  test.each([
    ["a web page", 200, {}, "<html>", "does not answer like a Holdfast hub"],
    ["another API", 200, {}, '{"hello": 1}', "does not answer like a Holdfast hub"],
    ["a redirect", 302, { location: "https://hub.example/" }, "", "redirects to https://hub.example/"],
    ["a gateway", 502, {}, "Bad gateway", "HTTP 502"],
  ])("that leads to %s is named", async (_name, status, headers, body, cause) => {
    const url = await serveForTest((_, response) => response.writeHead(status, headers).end(body));
    const { backup, json } = newCase({}, { url });
    for (const { error } of await Promise.all([backup([], { code: 1 }), json(["snapshots"], { code: 1 })]))
      expect(error.message).toContain(cause);
  });

  test("that never answers ends after --timeout", async () => {
    const url = await serveForTest(() => {});
    expect((await holdfast.json(["jobs", "--timeout", "2s"], { url, code: 1 })).error.message).toContain(
      "no answer for 2 s",
    );
  });

  test("that has https for http is named", async () => {
    const url = hub.url.replace("http:", "https:");
    expect((await holdfast.json(["jobs"], { url, code: 1 })).error.message).toContain("does not speak HTTPS");
  });
});

test.each([
  [[], "Name one of these commands"],
  [["bakup"], "Did you mean backup?"],
  [["backup", "."], "--job"],
  [["backup", ".", "--job", " "], "A name has"],
  [["backup", ".", "--job", "j", "--time", "2025-02-30"], "Expected a time"],
  [["restore", "--job", "j", "--to", ""], "must not be empty"],
  [["restore", "--job", "j", "--to", "x", "--tree-level", "4"], "from 1 to 3"],
  [["jobs", "--url", "localhost:8787"], "not a hub's URL"],
  [["jobs", "--token", "two words"], "has a space"],
  [["jobs", "delete", "--job", "j"], "--snapshots"],
])("%j is wrong usage", async (args, cause) => {
  const { error } = await holdfast.json(args, { code: 2 });
  expect(error).toMatchObject({ code: "usage", message: expect.stringContaining(cause) });
});

test("help needs no hub", async () => {
  expect(await stranger("help").run(["restore", "--help"])).toMatchObject({
    code: 0,
    stderr: "",
    stdout: expect.stringContaining("Examples:"),
  });
});

test("WebAssembly and native zstd read what the other wrote", async () => {
  const wasm = { program: oldNode, env: { HOLDFAST_NODE: "host" } };
  for (const [writer, reader] of [
    [wasm, {}],
    [{}, wasm],
  ]) {
    const { source, target, backup, restore } = newCase({
      text: noise(2 * MIB).toString("hex"),
      raw: noise(MIB),
    });
    expect((await backup([], writer)).transfer_bytes).toBeLessThan(4 * MIB);
    await restore([], reader);
    expect(describeTree(target)).toEqual(describeTree(source));
  }
});

test("the downloaded file works alone in an empty folder, and says that it has no hub", async () => {
  const cwd = join(scratch, "download");
  const file = join(cwd, "holdfast");
  mkdirSync(cwd);
  writeFileSync(file, await (await fetch(hub.url + COMMAND_DOWNLOAD_PATH)).bytes());
  chmodSync(file, 0o755);
  const { source, target, backup, restore } = newCase({ file: "text ".repeat(1000) });
  await backup([], { cwd, program: [...nodeWithoutZstd(scratch), file] });
  await restore([], { cwd, program: [file] });
  expect(describeTree(target)).toEqual(describeTree(source));
  const { error } = await holdfast.json(["serve", "--data-dir", "data"], { cwd, program: [file], code: 1 });
  expect(error.message).toContain("no hub beside it");
});

describe("serve", () => {
  async function serve(options = {}) {
    const running = holdfast.start(
      ["serve", "--json", "--port", "0", "--data-dir", join(scratch, "served")],
      options,
    );
    onTestFinished(() => void running.child.kill());
    await expect.poll(() => running.output().stdout, { timeout: 60_000 }).toContain("\n");
    const { url } = JSON.parse(running.output().stdout);
    expect((await fetch(`${url}/api/health`)).status).toBe(200);
    return { ...running, url };
  }

  test("stops on a signal, after which the hub is reported as down", async () => {
    const { child, ended, url } = await serve({ program: oldNode, env: { HOLDFAST_NODE: "host" } });
    child.kill("SIGTERM");
    expect((await ended).code).toBe(0);
    expect(await holdfast.run(["jobs"], { url })).toMatchObject({
      code: 1,
      stderr: `error: Cannot reach the hub at ${url}: connection refused. Check the URL, and that the hub is running.\n`,
    });
  });

  test("takes its hub along when it is killed", async () => {
    const { child, ended, url } = await serve({ program: oldNode });
    child.kill("SIGKILL");
    await ended;
    await expect(fetch(`${url}/api/health`)).rejects.toThrow();
  });

  test("names a port that is taken", async () => {
    const args = ["serve", "--port", String(hub.port), "--data-dir", join(scratch, "second")];
    expect((await holdfast.json(args, { code: 1 })).error.message).toContain(String(hub.port));
  });
});
