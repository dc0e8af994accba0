import { env } from "cloudflare:workers";
import { expect, test, vi } from "vitest";
import { allItems } from "../../core/api/client.ts";
import { HOUR, MINUTE, unixSeconds } from "../../core/time.ts";
import { movableClock } from "../testing/clock.ts";
import { signUp, testHub } from "../testing/hub.ts";
import { outcome } from "../testing/outcome.ts";

const mint = (by, scopes, more = {}) =>
  outcome(by.api.createToken({ body: { name: "new", scopes, ...more } }));
const revoke = (by, { id }) => outcome(by.api.revokeToken({ params: { token_id: id } }));

test("a token is shown once, stored hashed, and dead once revoked", async () => {
  const owner = await signUp();
  const token = await owner.token(["manage"]);
  expect(await token.api.getSession()).toMatchObject({
    user: null,
    organization: { id: owner.organizationId },
    scopes: ["backup", "read", "manage"],
  });
  const stored = await env.DB.prepare("select * from tokens where id = ?").bind(token.id).first();
  const listed = JSON.stringify(await owner.api.listTokens());
  expect(JSON.stringify(stored) + listed).not.toContain(token.token);
  expect(listed).not.toContain(stored.secret_hash);

  expect(await revoke(owner, token)).toBe("ok");
  await expect(token.api.getSession()).rejects.toThrow("was revoked");
});

test("a token expires, and its use is noted only now and then", async () => {
  const clock = movableClock();
  const owner = await testHub({ clock }).signUp();
  const start = unixSeconds(clock);
  expect(await mint(owner, ["read"], { expires_at: start })).toBe("invalid_request");
  expect(await mint(owner, ["read"], { expires_at: clock.now() })).toBe("invalid_request");
  const { api } = await owner.token(["read"], { expires_at: start + HOUR });
  const callAfter = async (seconds) => {
    clock.advance(seconds);
    await api.getSession();
    return (await owner.api.listTokens()).items[0].last_used_at;
  };
  expect(await callAfter(0)).toBe(start);
  expect(await callAfter(MINUTE)).toBe(start);
  expect(await callAfter(10 * MINUTE)).toBe(start + 11 * MINUTE);
  await expect(callAfter(49 * MINUTE)).rejects.toThrow("has expired");
});

test("nobody grants or revokes a scope that they lack, and only an admin token makes tokens", async () => {
  const owner = await signUp();
  const operator = await owner.invite("operator");
  const [admin, manage] = [await owner.token(["admin"]), await owner.token(["manage"])];
  expect(await mint(operator, ["read", "admin"])).toBe("insufficient_scope");
  expect(await mint(operator, ["manage"])).toBe("ok");
  expect(await mint(manage, ["read"])).toBe("insufficient_scope");
  expect(await mint(admin, ["admin"])).toBe("ok");
  expect(await mint(admin, ["read"], { job_id: "unknown" })).toBe("not_found");
  expect(await revoke(operator, admin)).toBe("insufficient_scope");
  expect(await revoke(operator, manage)).toBe("ok");
});

test("a token can do no more than its creator can now, also when another token made it", async () => {
  const owner = await signUp();
  const creator = await owner.invite("owner");
  const [parent, backup] = [await creator.token(["admin"]), await creator.token(["backup"])];
  const { token } = await parent.api.createToken({ body: { name: "child", scopes: ["admin"] } });
  await owner.api.updateMember({ params: { user_id: creator.userId }, body: { role: "viewer" } });
  expect((await testHub().api(token).getSession()).scopes).toEqual(["read"]);
  expect((await backup.api.getSession()).scopes).toEqual([]);
});

test("authentication costs one query", async () => {
  const owner = await signUp();
  const { token, api } = await owner.token(["read"]);
  await api.getSession();
  const prepare = vi.fn((query) => env.DB.prepare(query));
  const counted = testHub({ env: { DB: { prepare } } });
  for (const headers of [{ authorization: `Bearer ${token}` }, { cookie: owner.cookie }]) {
    prepare.mockClear();
    // Refused for its query, after access was settled and before the handler ran.
    expect((await counted.fetch("/api/members?limit=0", { headers })).status).toBe(400);
    expect(prepare).toHaveBeenCalledTimes(1);
  }
});

test("pages neither repeat nor skip, and a foreign cursor is refused", async () => {
  const owner = await signUp();
  const ids = [];
  for (let count = 0; count < 6; count++) ids.push((await owner.token(["read"])).id);
  const pages = allItems((cursor) => owner.api.listTokens({ query: { cursor, limit: 2 } }));
  expect((await Array.fromAsync(pages)).map(({ id }) => id)).toEqual(ids.sort().reverse());
  expect((await owner.api.listTokens({ query: { limit: 6 } })).next_cursor).toBeNull();

  for (const cursor of ["!", btoa("{}"), btoa("[1]"), btoa('["a","b"]')]) {
    await expect(owner.api.listTokens({ query: { cursor } })).rejects.toThrow("cursor: is not");
  }
});
