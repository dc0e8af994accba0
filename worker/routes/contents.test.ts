import { env } from "cloudflare:workers";
import { unzipSync } from "fflate";
import { beforeAll, expect, test } from "vitest";
import { backUpToHub } from "../../core/backup/to-hub.ts";
import { fromText } from "../../core/names.ts";
import { MemorySource } from "../../core/testing/memory-source.ts";
import { codec, seededBytes } from "../../core/testing/primitives.ts";
import { systemClock } from "../../core/time.ts";
import { hub, signUp } from "../testing/hub.ts";

const large = seededBytes(9_000_000);
const ODD_NAME = 'ä"\r\n\u202e%(1).html';

async function jobWith(...trees) {
  const owner = await signUp();
  const { api, token } = await owner.token(["manage"]);
  const { id: job_id } = await api.createJob({ body: { name: "files" } });
  const origin = { client: "api", host: "", path: "" };
  const runs = [];
  for (const tree of trees) {
    const source = new MemorySource(tree);
    runs.push(
      (await backUpToHub({ api, jobId: job_id, source, origin, codec, clock: systemClock, patienceMs: 0 }))
        .run_id,
    );
  }
  const params = { job_id, run_id: runs.at(-1) };
  return {
    api,
    params,
    runs,
    packs: async () =>
      (await env.BUCKET.list({ prefix: `${owner.organizationId}/${job_id}/packs/` })).objects,
    isInUse: async () => (await api.getSnapshot({ params })).in_use,
    get: (route, query, headers = {}, method = "GET") =>
      hub.fetch(`/api/jobs/${job_id}/snapshots/latest/${route}?${new URLSearchParams(query)}`, {
        method,
        headers: { authorization: `Bearer ${token}`, ...headers },
      }),
  };
}

const hashOf = async (response) => codec.sha256(new Uint8Array(await response.arrayBuffer()));

let job: Awaited<ReturnType<typeof jobWith>>;
beforeAll(async () => {
  job = await jobWith(
    { "docs/note": "one", gone: "" },
    { "docs/note": "two", "docs/z": "", large, link: { link: "large" }, [fromText(ODD_NAME)]: "<script>" },
  );
});

test("lists, compares, finds and traces", async () => {
  const { api, params, runs } = job;
  const listed = await api.listEntries({ params, query: { path: "/docs/", limit: 1 } });
  const rest = await api.listEntries({ params, query: { path: "docs", cursor: listed.next_cursor } });
  expect([...listed.items, ...rest.items].map((entry) => entry.path)).toEqual(["docs/note", "docs/z"]);

  const diff = await api.diffSnapshots({ params, query: { base: runs[0], path: "docs" } });
  expect(diff.items.map(({ change, path }) => `${change} ${path}`)).toEqual([
    "modified docs/note",
    "added docs/z",
  ]);

  const found = await api.findEntries({ params, query: { pattern: "NOTE", limit: 1 } });
  const older = await api.findEntries({ params, query: { pattern: "NOTE", cursor: found.next_cursor } });
  expect([...found.items, ...older.items].map((match) => match.snapshot.run_id)).toEqual(runs.toReversed());

  const history = await api.getFileHistory({ params, query: { path: "gone" } });
  expect(history.items.map((span) => span.entry?.kind)).toEqual([undefined, "file"]);
});

test("a file is an inert attachment under a safely encoded name", async () => {
  const response = await job.get("file", { path: ODD_NAME });
  expect(Object.fromEntries(response.headers)).toMatchObject({
    "content-type": "application/octet-stream",
    "content-disposition": `attachment; filename="______(1).html"; filename*=UTF-8''%C3%A4%22___%25%281%29.html`,
    "content-security-policy": expect.stringContaining("sandbox"),
    "x-content-type-options": "nosniff",
  });
  expect(await hashOf(response)).toBe(codec.sha256(new TextEncoder().encode("<script>")));
  expect((await (await job.get("file", { path: "docs/z" })).arrayBuffer()).byteLength).toBe(0);
});

test.each([
  ["bytes=4000000-8500000", 206, 4_000_000, 8_500_001],
  ["bytes=8999990-", 206, 8_999_990, 9_000_000],
  ["bytes=-10", 206, 8_999_990, 9_000_000],
  ["bytes=5-99999999999", 206, 5, 9_000_000],
  ["bytes=0-1,5-6", 200, 0, 9_000_000],
  ["bytes=9-2", 200, 0, 9_000_000],
])("the range %s gives %i", async (range, status, start, end) => {
  const response = await job.get("file", { path: "large" }, { range });
  expect(response.status).toBe(status);
  expect(response.headers.get("content-range")).toBe(
    status === 206 ? `bytes ${start}-${end - 1}/9000000` : null,
  );
  expect(await hashOf(response)).toBe(codec.sha256(large.subarray(start, end)));
});

test("HEAD gives the length and a tag, and If-Range holds only for that tag", async () => {
  const { headers } = await job.get("file", { path: "docs/note" }, {}, "HEAD");
  expect(headers.get("content-length")).toBe("3");
  const resume = async (tag) =>
    (
      await (await job.get("file", { path: "docs/note" }, { range: "bytes=1-", "if-range": tag })).blob()
    ).text();
  expect([await resume(headers.get("etag")), await resume('"other"')]).toEqual(["wo", "two"]);
  expect(await job.isInUse()).toBe(false);
});

test.each([
  ["file", { path: "large" }, 416, "beyond the end"],
  ["file", { path: "nothing" }, 404, 'no "nothing"'],
  ["file", { path: "docs" }, 400, "is a folder"],
  ["file", { path: "link" }, 400, 'a link to "large"'],
  ["zip", { after: "typo" }, 400, 'no "typo"'],
])("%s with %j is a JSON error, and leaves no lease", async (route, query, status, message) => {
  const response = await job.get(route, query, { range: "bytes=9000000-" });
  expect(response.status).toBe(status);
  expect((await response.json()).error.message).toContain(message);
  expect(await job.isInUse()).toBe(false);
});

test("a zip holds a folder's contents, and continues behind a path", async () => {
  const zip = async (query) => unzipSync(new Uint8Array(await (await job.get("zip", query)).arrayBuffer()));
  const all = await zip({});
  expect(Object.keys(all)).toEqual(["docs/", "docs/note", "docs/z", "large", "link", ODD_NAME]);
  expect(codec.sha256(all.large)).toBe(codec.sha256(large));
  expect(Object.keys(await zip({ path: "docs", after: "note" }))).toEqual(["z"]);
  expect(Object.keys(await zip({ path: "docs/note" }))).toEqual(["note"]);
});

test("a download holds its lease until the last byte", async () => {
  const reader = (await job.get("file", { path: "large" })).body.getReader();
  let received = (await reader.read()).value.length;
  expect(await job.isInUse()).toBe(true);
  while (received < large.length) received += (await reader.read()).value.length;
  expect(await job.isInUse()).toBe(false);
});

test("damage is a JSON error before the first byte, and breaks the stream after it", async () => {
  const damaged = await jobWith({ large });
  const [pack] = (await damaged.packs()).sort((left, right) => right.size - left.size);
  const bytes = new Uint8Array(await (await env.BUCKET.get(pack.key)).arrayBuffer());
  bytes[7_000_000] ^= 1;
  await env.BUCKET.put(pack.key, bytes);

  const early = await damaged.get("file", { path: "large" }, { range: "bytes=6900000-" });
  expect((await early.json()).error.code).toBe("data_damaged");
  for (const route of ["file", "zip"]) {
    const late = await damaged.get(route, { path: "large" });
    expect(late.status).toBe(200);
    await expect(late.arrayBuffer()).rejects.toThrow("damaged");
  }
  expect(await damaged.isInUse()).toBe(false);
});
