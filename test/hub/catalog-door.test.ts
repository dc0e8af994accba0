import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { expect, onTestFinished, test } from "vitest";
import { catalogDoor, throughCatalogDoor } from "../../worker/embedded/catalog-door.ts";

test("the catalog's door runs the launcher's statements, and nobody else's", async () => {
  const door = catalogDoor("catalog", "2026-01-01");
  const runtime = new Miniflare(
    convertV4MiniflareOptions({
      host: "127.0.0.1",
      port: 0,
      cf: false,
      telemetry: { enabled: false },
      workers: [door],
    }),
  );
  onTestFinished(() => runtime.dispose());
  const runBatch = throughCatalogDoor(runtime);
  await runBatch([
    { sql: "create table kept (name)" },
    { sql: "insert into kept values (?)", params: ["it's"] },
  ]);

  const body = JSON.stringify([{ sql: "drop table kept" }]);
  for (const url of [await runtime.ready, await runtime.unsafeGetDirectURL(door.name)]) {
    for (const headers of [{}, { authorization: crypto.randomUUID() }])
      expect((await fetch(url, { method: "POST", headers, body })).status).toBe(403);
  }
  expect(await runBatch([{ sql: "select name from kept" }])).toMatchObject([{ results: [{ name: "it's" }] }]);
});
