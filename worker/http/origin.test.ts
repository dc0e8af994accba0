import { beforeAll, expect, test } from "vitest";
import { newEmail, PASSWORD, type TestAccount } from "../testing/accounts.ts";
import { hub, signUp, testHub } from "../testing/hub.ts";

let owner: TestAccount;

beforeAll(async () => {
  owner = await signUp();
});

function invite(base, headers, at = hub) {
  return at.fetch(`${base}/api/invitations`, { method: "POST", headers, body: '{"role":"viewer"}' });
}

test.each([
  ["https://hub.example.com", "https://hub.example.com", 200],
  ["http://127.0.0.1:8787", "http://127.0.0.1:8787", 200],
  ["http://hub.example.com", "https://hub.example.com", 200],
  ["https://hub.example.com", "http://hub.example.com", 403],
  ["https://hub.example.com", "https://hub.example.com.example.net", 403],
  ["https://hub.example.com", "https://other.example.com", 403],
  ["http://127.0.0.1:8787", "http://127.0.0.1:3000", 403],
  ["https://hub.example.com", "null", 403],
  ["https://hub.example.com", undefined, 403],
])("a change at %s with the cookie, from %s, gets %i", async (base, origin, status) => {
  expect((await invite(base, { cookie: owner.cookie, ...(origin && { origin }) })).status).toBe(status);
});

test("reading with the cookie needs no origin, and neither does a token", async () => {
  expect((await hub.fetch("/api/members", { headers: { cookie: owner.cookie } })).status).toBe(200);
  const { token } = await owner.token(["admin"]);
  expect((await invite(hub.url, { authorization: `Bearer ${token}` })).status).toBe(200);
});

test("sign-up works with no origin, but not from a foreign one", async () => {
  const body = JSON.stringify({ email: newEmail(), password: PASSWORD, organization: "Example" });
  const send = (headers) => hub.fetch("http://127.0.0.1/api/auth/signup", { method: "POST", headers, body });
  expect((await send({ origin: "https://example.net" })).status).toBe(403);
  const response = await send({});
  expect(response.status).toBe(200);
  expect(response.headers.get("set-cookie")).not.toContain("Secure");
});

test("behind a proxy, links name the public origin", async () => {
  const { token } = await owner.token(["admin"]);
  const linkOf = async (response) => new URL((await (await response).json()).url).origin;
  const viaTls = { authorization: `Bearer ${token}`, "x-forwarded-proto": "https" };
  expect(await linkOf(invite("http://hub.example.com", viaTls))).toBe("https://hub.example.com");

  const origin = "https://backup.example.com";
  const headers = { cookie: owner.cookie, origin };
  expect((await invite("http://127.0.0.1:8787", headers)).status).toBe(403);
  const hidden = testHub({ env: { PUBLIC_URL: `${origin}/` } });
  expect(await linkOf(invite("http://127.0.0.1:8787", headers, hidden))).toBe(origin);
});
