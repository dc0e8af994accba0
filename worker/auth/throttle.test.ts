import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { MINUTE, systemClock } from "../../core/time.ts";
import { openDatabase } from "../catalog/database.ts";
import { Attempts } from "../catalog/directory/attempts.ts";
import { networkOf } from "../http/address.ts";
import { newEmail, PASSWORD } from "../testing/accounts.ts";
import { movableClock } from "../testing/clock.ts";
import { hub, signUp, testHub } from "../testing/hub.ts";
import { outcome, outcomes } from "../testing/outcome.ts";
import { keyedHash } from "./secrets.ts";

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const signIn = (from, email, password = PASSWORD) => from.api().signIn({ body: { email, password } });

/** Records failures without the cost of hashing a password for each. */
async function fail(count, who) {
  const attempts = new Attempts(openDatabase(env.DB), systemClock);
  for (const { email, address } of times(count, who)) {
    const keys = {
      account: keyedHash(env.HUB_SECRET, "attempt account", email),
      address: keyedHash(env.HUB_SECRET, "attempt address", networkOf(address)),
      limitsAddress: false,
    };
    await attempts.settle(await attempts.begin(keys));
  }
}

test("ten guesses are checked however many race, then the right password waits too", async () => {
  const clock = movableClock();
  const stranger = testHub({ clock, address: "192.0.2.1" });
  const { email } = await signUp();

  expect(await outcomes(times(14, () => signIn(stranger, email, "guess")))).toEqual([
    ...times(10, () => "invalid_credentials"),
    ...times(4, () => "too_many_attempts"),
  ]);
  clock.advance(5 * MINUTE);
  const body = JSON.stringify({ email, password: PASSWORD });
  const refused = await stranger.fetch("/api/auth/signin", { method: "POST", body });
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, "600"]);

  expect(await outcome(signIn(testHub({ clock, address: "192.0.2.2" }), email))).toBe("ok");
  clock.advance(10 * MINUTE);
  expect(await outcome(signIn(stranger, email))).toBe("ok");
});

test("right passwords are never refused, however many race", async () => {
  const { email } = await signUp();
  expect(await outcomes(times(13, () => signIn(hub, email)))).toEqual(times(13, () => "ok"));
});

test("a success forgives that address's failures at that account", async () => {
  const { email } = await signUp();
  await fail(9, () => ({ email, address: "127.0.0.1" }));
  await signIn(hub, email);
  expect(await outcome(signIn(hub, email, "guess"))).toBe("invalid_credentials");
  expect(await outcome(signIn(hub, email))).toBe("ok");
});

test("guesses from many addresses lock an account, and a reset link unlocks it", async () => {
  const { api, email, userId } = await signUp();
  await fail(50, (index) => ({ email, address: `198.51.100.${index}` }));
  expect(await outcome(signIn(hub, email))).toBe("too_many_attempts");
  const change = { current_password: PASSWORD, new_password: PASSWORD };
  expect(await outcome(api.changePassword({ body: change }))).toBe("too_many_attempts");

  const { secret } = await api.createResetLink({ params: { user_id: userId } });
  await hub.api().resetPassword({ body: { secret, password: PASSWORD } });
  expect(await outcome(signIn(hub, email))).toBe("ok");
});

test("guesses at many accounts, and sign-ups, lock a network but never loopback", async () => {
  await fail(49, (index) => ({ email: newEmail(), address: `2001:db8::${index}` }));
  const neighbour = testHub({ address: "2001:db8:0:0:ffff::1" });
  const { email } = await neighbour.signUp();
  expect(await outcome(neighbour.signUp())).toBe("too_many_attempts");
  expect(await outcome(signIn(neighbour, email))).toBe("too_many_attempts");
  expect(await outcome(signIn(testHub({ address: "2001:db8:0:1::1" }), email))).toBe("ok");

  await fail(50, () => ({ email: newEmail(), address: "127.0.0.1" }));
  expect(await outcome(signIn(hub, email))).toBe("ok");
  expect(await outcome(signUp())).toBe("ok");
});

test("IPv4 clients of a dual-stack socket are not one network", () => {
  expect(networkOf("::ffff:192.0.2.7")).toBe("192.0.2.7");
});
