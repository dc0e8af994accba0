import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { DEFAULT_BODY_LIMIT } from "../../core/api/route.ts";
import { hub, signUp, testHub } from "../testing/hub.ts";

let headers: Record<string, string>;

beforeAll(async () => {
  const { token } = await (await signUp()).token(["admin"]);
  headers = { authorization: `Bearer ${token}` };
});

async function answer(path, init = {}, at = hub) {
  const response = await at.fetch(path, { ...init, headers: { ...headers, ...init.headers } });
  return { status: response.status, ...(await response.json()).error };
}

const createToken = (body, more) => answer("/api/tokens", { method: "POST", body, ...more });

describe("a JSON body", () => {
  test("may come under any content type, with a byte order mark, or not at all", async () => {
    const form = { "content-type": "application/x-www-form-urlencoded" };
    expect(await createToken('\ufeff{"name":"a","scopes":["read"]}', { headers: form })).toEqual({
      status: 200,
    });
    expect(await answer("/api/organization", { method: "PATCH" })).toEqual({ status: 200 });
  });

  test.each([
    ['{"name":', "invalid_json", "not valid JSON"],
    [new Uint8Array([0x22, 0xff, 0x22]), "invalid_json", "not valid JSON"],
    ["null", "invalid_request", "body: "],
    ["", "invalid_request", "name: is required; scopes: is required"],
    ['{"name":"a","scopes":["root"]}', "invalid_request", "scopes.0: "],
    ['{"name":"a","scopes":["read"],"expires":1}', "invalid_request", "expires: unknown field"],
    [JSON.stringify({ ...Array(5000).fill(1) }), "invalid_request", /^.{0,1200} more$/],
  ])("is refused with its cause (%#)", async (body, code, message) => {
    expect(await createToken(body)).toEqual({ status: 400, code, message: expect.stringMatching(message) });
  });

  test("may fill the limit but not pass it, with or without a stated length", async () => {
    const padded = (length) => new TextEncoder().encode('{"name":"a","scopes":["read"]}'.padEnd(length));
    for (const wrap of [(bytes) => bytes, (bytes) => new Blob([bytes]).stream()]) {
      expect(await createToken(wrap(padded(DEFAULT_BODY_LIMIT)))).toEqual({ status: 200 });
      expect(await createToken(wrap(padded(DEFAULT_BODY_LIMIT + 1)))).toMatchObject({
        status: 413,
        message: expect.stringContaining("1,048,576 bytes"),
      });
    }
  });
});

test.each([
  ["/api/tokens?limt=5", "limt: unknown query parameter (this route takes cursor, limit)"],
  ["/api/organization?__proto__=1", "__proto__: unknown query parameter (this route takes none)"],
  ["/api/tokens?limit=1001", "limit: "],
  ["/api/tokens?cursor=a&cursor=b", "cursor: "],
])("the query of %s is refused by name", async (path, message) => {
  expect(await answer(path)).toMatchObject({ status: 400, message: expect.stringContaining(message) });
});

test("unknown paths are 404 and wrong methods 405, both in JSON", async () => {
  for (const path of ["/api", "/api/nothing", "/cdn-cgi/trace", "/assets/gone.js", "/download/other"]) {
    expect(await answer(path)).toMatchObject({ status: 404, code: "not_found" });
  }
  expect(await answer("/jobs", { method: "POST" })).toMatchObject({ status: 404 });
  const response = await hub.fetch("/api/tokens", { method: "PUT" });
  expect([response.status, response.headers.get("allow")]).toEqual([405, "GET, HEAD, POST"]);
  expect((await response.json()).error.code).toBe("method_not_allowed");
});

test("a failing database is logged by its cause, without bound values, and the caller learns neither", async () => {
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  const raw = () => Promise.reject(new Error("disk\nfull"));
  const broken = testHub({ env: { DB: { prepare: () => ({ bind: () => ({ raw }) }) } } });
  const { status, code, message } = await answer("/api/tokens", {}, broken);
  expect([status, code]).toEqual([500, "internal"]);
  expect(message).not.toContain("disk");
  expect(log.mock.calls).toEqual([['GET /api/tokens failed: "disk\\nfull"']]);
});

test("pages get a strict policy, and API answers are neither cached nor active", async () => {
  const page = await hub.fetch("/jobs/1/snapshots");
  expect(await page.text()).toContain("<title>Console</title>");
  expect(page.headers.get("content-security-policy")).toContain("script-src 'self' 'wasm-unsafe-eval';");
  expect(page.headers.get("content-security-policy")).not.toMatch(/unsafe-inline|\*/);
  expect(page.headers.get("strict-transport-security")).toContain("max-age");
  for (const path of ["/api/health", "/api/tokens", "/api/nothing"]) {
    expect(Object.fromEntries((await hub.fetch(path)).headers)).toMatchObject({
      "cache-control": "no-store",
      "content-security-policy": "default-src 'none'; frame-ancestors 'none'",
      "x-content-type-options": "nosniff",
    });
  }
});
