import { join } from "node:path";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { failure, hashOf, MIB, noise } from "../../core/stores/testing/bodies.ts";
import { startProxy } from "../support/servers/proxy.ts";
import { startS3 } from "../support/servers/s3.ts";
import { startWebDav } from "../support/servers/webdav.ts";

const { outputFiles } = await build({
  entryPoints: [join(import.meta.dirname, "worker.ts")],
  bundle: true,
  format: "esm",
  external: ["node:*"],
  write: false,
});
const runtime = new Miniflare(
  convertV4MiniflareOptions({
    host: "127.0.0.1",
    cf: false,
    telemetry: { enabled: false },
    modules: [{ type: "ESModule", path: "worker.js", contents: outputFiles[0].text }],
    compatibilityDate: "2026-01-01",
    compatibilityFlags: ["nodejs_compat"],
  }),
);
afterAll(() => runtime.dispose());

async function exercise(access: object) {
  return (
    await runtime.dispatchFetch(await runtime.ready, { method: "POST", body: JSON.stringify(access) })
  ).json();
}

test.each([
  ["S3", startS3],
  ["WebDAV", startWebDav],
])("the %s store works in workerd", async (_, start) => {
  const server = await start();
  onTestFinished(server.stop);
  expect(await exercise(server.access)).toEqual({
    broken: "the source broke",
    has: [true, false],
    names: ["a b+%", "empty", "large"],
    range: hashOf(noise(21 * MIB).subarray(20 * MIB)),
    isRemoved: true,
    left: [],
  });
});

test("workerd follows no redirect by itself, always sends a length, and reports a dropped connection", async () => {
  const server = await startWebDav();
  const proxy = await startProxy(server.access.url);
  onTestFinished(async () => void (await Promise.all([proxy.stop(), server.stop()])));
  const access = { ...server.access, url: proxy.url };
  proxy.fault = ({ answer }) => answer(307, "", { location: server.access.url });
  expect(await exercise(access)).toMatchObject(failure("config"));
  proxy.fault = ({ request, cut }) =>
    Number(request.headers["content-length"]) === MIB && cut("request", MIB / 2);
  expect(await exercise(access)).toMatchObject(failure("network"));
});
