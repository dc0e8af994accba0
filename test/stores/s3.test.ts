import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { nodeTransport } from "../../agent/stores/transport.ts";
import { newId } from "../../core/ids.ts";
import { openRemoteStore } from "../../core/stores/remote.ts";
import { bytesOf, failure, MIB, namesIn, noise, streamOf, textOf } from "../../core/stores/testing/bodies.ts";
import { describeStore } from "../../core/stores/testing/conformance.ts";
import { targetHandle } from "../../core/targets/target-handle.ts";
import { plantCopy } from "../../core/targets/testing/copies.ts";
import { startProxy } from "../support/servers/proxy.ts";
import { startS3 } from "../support/servers/s3.ts";

const server = await startS3();
const proxy = await startProxy(server.access.endpoint);
const transport = nodeTransport();
afterAll(() => Promise.all([proxy.stop(), server.stop()]));

describeStore("S3", (folder) => openRemoteStore(server.access, folder, { transport }), /\n/);

test("lists and removes a key with a line break, which Miniflare takes only through its binding", async () => {
  const store = openRemoteStore(server.access, "breaks", { transport });
  const bucket = await server.bucket();
  for (const name of ["line\nbreak", "other"]) await bucket.put(`holdfast/breaks/run/${name}`, "x");
  expect(await namesIn(store, "run")).toEqual(["line\nbreak", "other"]);
  expect(await store.removeFolder("run", "none")).toBe(true);
  expect(await namesIn(store, "")).toEqual([]);
});

describe("S3 with faults", () => {
  beforeEach(proxy.reset);
  const open = (change = {}, folder = newId(Date.now())) =>
    openRemoteStore({ ...server.access, endpoint: proxy.url, ...change }, folder, { transport });
  const error = (code: string, more = "") =>
    `<Error>${more}<Code>${code}</Code><Message>No.</Message></Error>`;
  const everyCall = (store: ReturnType<typeof open>) => [
    () => store.put("a", bytesOf("x")),
    () => store.get("a"),
    () => store.has("a"),
    () => store.delete(["a"]),
    () => store.delete(["a", "b"]),
    () => store.list(""),
    () => store.removeFolder("a", "b"),
    () => store.checkMounted(),
  ];

  test("puts objects under the prefix and the job, and a probe leaves none", async () => {
    await open({ prefix: "/site one/b/" }, "job").put("packs/a", bytesOf("x"));
    await targetHandle(open({ prefix: "site one" })).probe();
    const { objects } = await (await server.bucket()).list({ prefix: "site one" });
    expect(objects.map(({ key }) => key)).toEqual(["site one/b/job/packs/a"]);
  });

  test.each([
    ["a missing bucket", () => ({ bucket: "missing" }), "config", /NoSuchBucket/],
    ["a wrong secret", () => ({ secret_key: "wrong-secret" }), "auth", /SignatureDoesNotMatch/],
    ["an endpoint that is no S3 server", () => ({ endpoint: proxy.origin }), "config", /404/],
  ])("%s is never taken for a missing object", async (_, change, kind, message) => {
    for (const call of everyCall(open(change())))
      await expect(call()).rejects.toMatchObject({
        ...failure(kind),
        message: expect.stringMatching(message),
      });
  });

  test.each([
    [403, "AccessDenied", "auth"],
    [503, "SlowDown", "http"],
    [301, "PermanentRedirect", "config"],
  ])("%i %s is %s, is not retried, and shows no credential", async (status, code, kind) => {
    const { access_key, secret_key } = server.access;
    proxy.fault = ({ answer }) => answer(status, error(code).replace("No.", `${access_key} ${secret_key}`));
    for (const call of everyCall(open())) {
      await expect(call()).rejects.toMatchObject({
        ...failure(kind),
        message: expect.stringMatching(/: \*\*\* \*\*\*\.$/),
      });
    }
    // Only `has` asks twice, to learn why HEAD failed.
    expect(proxy.requests).toHaveLength(9);
  });

  test("a page that answers 200 to everything does not pass for a bucket", async () => {
    proxy.fault = ({ answer }) => answer(200, "<html>Welcome</html>");
    const store = open();
    for (const call of [() => store.put("a", bytesOf("x")), () => store.has("a"), () => store.list("")])
      await expect(call()).rejects.toMatchObject(failure("http"));
  });

  test("a key that fails inside a 200 fails the delete, and the manifest stays", async () => {
    const copy = { job_id: newId(Date.now()), run_id: "run", format: "archive_v1" as const };
    const store = open({}, copy.job_id);
    await plantCopy(store, copy);
    const refuse = (code: string) => {
      proxy.fault = ({ method, answer }) =>
        method === "POST" && answer(200, `<DeleteResult>${error(code, "<Key>a&amp;b</Key>")}</DeleteResult>`);
      return targetHandle(store).removeCopy(copy, false);
    };
    await expect(refuse("AccessDenied")).rejects.toMatchObject({
      ...failure("auth"),
      message: expect.stringContaining('"a&b"'),
    });
    await expect(refuse("InternalError")).rejects.toMatchObject(failure("http"));
    expect(proxy.requests.find(({ method }) => method === "POST")?.headers).toHaveProperty("content-md5");
    expect(await store.has("run/manifest.json")).toBe(true);
    // As on a server without DeleteObjects.
    proxy.fault = ({ method, answer }) => method === "POST" && answer(501, error("NotImplemented"));
    expect(await targetHandle(store).removeCopy(copy, false)).toBe(true);
    expect(await namesIn(store, "")).toEqual([]);
  });

  test("a listing that is cut off is an error", async () => {
    const store = open();
    await store.put("a", bytesOf("x"));
    proxy.fault = ({ rewrite }) => rewrite((xml) => xml.replace("</ListBucketResult>", ""));
    await expect(store.list("")).rejects.toMatchObject(failure("http"));
    proxy.fault = ({ rewrite }) => rewrite((xml) => xml.replace(">false<", ">true<"));
    await expect(store.list("")).rejects.toThrow(/cut off/);
    proxy.fault = ({ cut }) => cut("answer", 100);
    await expect(store.list("")).rejects.toMatchObject(failure("network"));
  });

  test("reads a listing that has + for a space, as AWS writes it", async () => {
    const store = open();
    await store.put("a b+c", bytesOf("x"));
    proxy.fault = ({ rewrite }) => rewrite((xml) => xml.replaceAll("%20", "+"));
    expect(await namesIn(store, "")).toEqual(["a b+c"]);
  });

  test("a connection that drops halfway stores nothing and reads nothing", async () => {
    const store = open();
    await store.put("old", noise(MIB));
    proxy.fault = ({ method, cut }) => cut(method === "PUT" ? "request" : "answer", MIB / 2);
    await expect(store.put("new", streamOf(noise(MIB)))).rejects.toMatchObject(failure("network"));
    await expect(store.get("old")).rejects.toMatchObject(failure("network"));
    proxy.reset();
    expect(await namesIn(store, "")).toEqual(["old"]);
  });

  test("a multipart upload has equal parts, and is aborted when a part or the completion fails", async () => {
    const store = open();
    await store.put("large", bytesOf("old"));
    const large = noise(21 * MIB);
    proxy.fault = ({ url, answer }) => url.includes("partNumber=2") && answer(500, error("InternalError"));
    await expect(store.put("large", large)).rejects.toMatchObject(failure("http"));
    expect(proxy.requests.at(-1)).toMatchObject({
      method: "DELETE",
      url: expect.stringContaining("uploadId="),
    });
    proxy.reset();
    proxy.fault = ({ method, url, answer }) =>
      method === "POST" && url.includes("uploadId=") && answer(200, `\n \n${error("InternalError")}`);
    await expect(store.put("large", streamOf(large))).rejects.toThrow(/InternalError/);
    const parts = proxy.requests.filter(({ method }) => method === "PUT");
    expect(parts.map(({ headers }) => Number(headers["content-length"]) / MIB).sort()).toEqual([5, 8, 8]);
    expect(proxy.requests.at(-1)?.method).toBe("DELETE");
    expect(textOf(await store.get("large"))).toBe("old");
  });
});
