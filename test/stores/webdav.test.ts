import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { nodeTransport } from "../../agent/stores/transport.ts";
import { newId } from "../../core/ids.ts";
import { openRemoteStore } from "../../core/stores/remote.ts";
import { bytesOf, failure, hashOf, MIB, namesIn, noise, textOf } from "../../core/stores/testing/bodies.ts";
import { describeStore } from "../../core/stores/testing/conformance.ts";
import { targetHandle } from "../../core/targets/target-handle.ts";
import { plantCopy } from "../../core/targets/testing/copies.ts";
import { startApache } from "../support/servers/apache.ts";
import { startProxy } from "../support/servers/proxy.ts";
import { startWebDav } from "../support/servers/webdav.ts";

const transport = nodeTransport();
const starters = {
  "webdav-server": startWebDav,
  ...(process.env.HOLDFAST_TEST_APACHE === "1" && { Apache: startApache }),
};

const multistatus = (status: string) =>
  `<?xml version="1.0"?><a:multistatus xmlns:a="DAV:"><a:response><a:href>/x</a:href><a:status>HTTP/1.1 ${status}</a:status></a:response></a:multistatus>`;

for (const [name, start] of Object.entries(starters)) {
  const server = await start();
  const proxy = await startProxy(server.access.url);
  afterAll(() => Promise.all([proxy.stop(), server.stop()]));

  describeStore(name, (folder) => openRemoteStore(server.access, folder, { transport }));

  describe(`${name} with faults`, () => {
    beforeEach(proxy.reset);
    const open = (change = {}, folder = newId(Date.now())) =>
      openRemoteStore({ ...server.access, url: proxy.url, ...change }, folder, { transport });
    async function planted() {
      const copy = { job_id: newId(Date.now()), run_id: "run", format: "raw_tree_v1" as const };
      const store = open({}, copy.job_id);
      await plantCopy(store, copy);
      const remove = () => targetHandle(store).removeCopy(copy, false);
      return { store, remove, folder: join(server.baseDir, copy.job_id, "run") };
    }

    test("a probe leaves nothing, not even its folder", async () => {
      const before = readdirSync(server.baseDir);
      await targetHandle(open()).probe();
      expect(readdirSync(server.baseDir)).toEqual(before);
    });

    test("a missing base or job folder is not taken for a missing object", async () => {
      for (const store of [open({ url: `${proxy.url}/unmounted` }), open()]) {
        for (const call of [
          () => store.get("a"),
          () => store.has("a"),
          () => store.delete(["a"]),
          () => store.list("a"),
          () => store.removeFolder("a", "b"),
          () => targetHandle(store).inspectFolder("job", "run"),
        ])
          await expect(call()).rejects.toMatchObject(failure("config"));
      }
      await expect(open({ url: `${proxy.url}/no/parent` }).put("a", bytesOf("x"))).rejects.toMatchObject(
        failure("config"),
      );
    });

    test("a wrong password is auth, also when the server refuses before a large body has arrived", async () => {
      const store = open({ url: server.access.url, password: "wrong-password" });
      for (const call of [
        () => store.put("a", noise(8 * MIB)),
        () => store.has("a"),
        () => store.delete(["a"]),
      ])
        await expect(call()).rejects.toMatchObject({
          ...failure("auth"),
          message: expect.not.stringContaining("wrong-password"),
        });
    });

    test("a PUT that is cut off is not stored, even when nothing can be cleaned up", async () => {
      const store = open();
      await store.put("old", bytesOf("old"));
      proxy.fault = ({ method, cut, answer }) =>
        method === "PUT" ? cut("request", MIB / 2) : method === "DELETE" && answer(503);
      for (const key of ["old", "new"])
        await expect(store.put(key, noise(MIB))).rejects.toMatchObject(failure("network"));
      expect([textOf(await store.get("old")), await store.has("new")]).toEqual(["old", false]);
      expect(proxy.requests.filter(({ headers }) => headers["transfer-encoding"])).toEqual([]);
    });

    test("a put does not replace a folder, and makes again one that another removed", async () => {
      const folder = newId(Date.now());
      const store = open({}, folder);
      await store.put("a/b", bytesOf("x"));
      await expect(store.put("a", bytesOf("x"))).rejects.toMatchObject({ code: "store_failed" });
      expect(await store.has("a/b")).toBe(true);
      await open({}, folder).removeFolder("a", "b");
      await store.put("a/c", bytesOf("x"));
      expect(await namesIn(store, "a")).toEqual(["c"]);
    });

    test("reads a range from a server that ignores Range", async () => {
      const store = open();
      const bytes = noise(MIB);
      await store.put("a", bytes);
      proxy.fault = ({ request }) => void delete request.headers.range;
      expect(hashOf(await store.get("a", { offset: 200_000, length: 300_000 }))).toBe(
        hashOf(bytes.subarray(200_000, 500_000)),
      );
      expect(await store.get("a", { offset: 2 * MIB, length: 5 })).toHaveLength(0);
      proxy.fault = ({ answer }) => answer(206, "x", { "content-range": "bytes 5-5/100" });
      await expect(store.get("a", { offset: 5, length: 9 })).rejects.toThrow(/another range/);
    });

    test("a listing that is cut off is an error", async () => {
      const { store } = await planted();
      proxy.fault = ({ rewrite }) => rewrite((xml) => xml.slice(0, xml.lastIndexOf("<D:response")));
      await expect(store.list("run")).rejects.toMatchObject(failure("http"));
      proxy.fault = ({ cut }) => cut("answer", 200);
      await expect(store.list("run")).rejects.toMatchObject(failure("network"));
    });

    test("reads listings with other prefixes, paths and escapes, and no closing slashes", async () => {
      const { store } = await planted();
      proxy.fault = ({ rewrite }) =>
        rewrite((xml) =>
          xml
            .replace(/\/(?=<\/D:href)/g, "")
            .replaceAll("/backups/", "/behind/a/proxy/")
            .replaceAll("data", "&#100;%61ta")
            .replace(/(?<=<\/?)D:/g, "ns0:"),
        );
      expect(await namesIn(store, "run")).toEqual([
        "complete.json",
        "data/",
        "entries.jsonl.zst",
        "manifest.json",
      ]);
    });

    test.each([
      [423, "", "http"],
      [202, "", "http"],
      [207, multistatus("423 Locked"), "http"],
      [207, multistatus("403 Forbidden"), "auth"],
      [204, "", "http"],
    ])(
      "a %i that leaves files (%#) keeps the manifest, and the delete finishes later",
      async (status, body, kind) => {
        const { remove, folder } = await planted();
        proxy.fault = ({ method, url, answer }) =>
          method === "DELETE" && url.includes("/data/") && answer(status, body);
        await expect(remove()).rejects.toMatchObject(failure(kind));
        expect([
          existsSync(join(folder, "manifest.json")),
          existsSync(join(folder, "complete.json")),
        ]).toEqual([true, false]);
        proxy.reset();
        expect(await remove()).toBe(true);
        expect(existsSync(folder)).toBe(false);
      },
    );

    test.each([207, 405, 409])("deletes one by one when a full collection answers %i", async (status) => {
      const { remove, folder } = await planted();
      const isFull = (url: string) =>
        url.endsWith("/") && readdirSync(join(server.baseDir, "..", url)).length > 0;
      proxy.reset();
      proxy.fault = ({ method, url, answer }) =>
        method === "DELETE" && isFull(url) && answer(status, multistatus("500 Error"));
      expect(await remove()).toBe(true);
      expect(existsSync(folder)).toBe(false);
      const deleted = proxy.requests
        .filter(({ method }) => method === "DELETE")
        .map(({ url }) => url?.split("/run/")[1]);
      expect([deleted[0], ...deleted.slice(-2)]).toEqual(["complete.json", "manifest.json", ""]);
      expect(deleted).toContain("data/deep/file");
    });
  });
}
