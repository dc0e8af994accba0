import { env } from "cloudflare:workers";
import { describe, expect, test } from "vitest";
import { DAY } from "../../core/time.ts";
import { newEmail, PASSWORD } from "../testing/accounts.ts";
import { movableClock } from "../testing/clock.ts";
import { hub, signUp, testHub } from "../testing/hub.ts";
import { outcome, outcomes } from "../testing/outcome.ts";

const signIn = (email, password) => outcome(hub.api().signIn({ body: { email, password } }));

describe("sign-up", () => {
  test("on a closed hub, only the first of several racing accounts gets in, then only the invited", async () => {
    // The other tests' accounts share this database.
    await env.DB.exec("delete from users");
    const closed = testHub({ env: { SIGNUP: undefined } });
    expect((await closed.api().health()).signup_open).toBe(true);

    const racers = [closed.signUp(), closed.signUp(), closed.signUp()];
    expect(await outcomes(racers)).toEqual(["ok", "signup_closed", "signup_closed"]);
    expect((await closed.api().health()).signup_open).toBe(false);

    const owner = await Promise.any(racers);
    expect(await outcome(closed.signUp({ email: owner.email }))).toBe("signup_closed");
    const viewer = await owner.invite("viewer");
    expect(await outcome(viewer.api.createOrganization({ body: { name: "Mine" } }))).toBe("signup_closed");
    expect(await outcome(owner.api.createOrganization({ body: { name: "Second" } }))).toBe("ok");
  });

  test("an email address gets one account, whatever its case, and the loser leaves nothing behind", async () => {
    const email = newEmail();
    const organization = crypto.randomUUID();
    const racers = [
      signUp({ email, organization }),
      signUp({ email: ` ${email.toUpperCase()}`, organization }),
    ];
    expect(await outcomes(racers)).toEqual(["name_taken", "ok"]);
    const made = env.DB.prepare("select count(*) n from organizations where name = ?").bind(organization);
    expect(await made.first("n")).toBe(1);
  });

  test("sets a cookie that scripts cannot read, and stores neither it nor the password", async () => {
    const body = JSON.stringify({ email: newEmail(), password: PASSWORD, organization: "Example" });
    const response = await hub.fetch("/api/auth/signup", { method: "POST", body });
    const cookie = response.headers.get("set-cookie");
    expect(cookie.split("; ")).toEqual(expect.arrayContaining(["HttpOnly", "Secure", "SameSite=Lax"]));

    const rows = await env.DB.prepare("select * from users join sign_ins on user_id = id").all();
    const stored = JSON.stringify(rows.results);
    expect(stored).toContain("scrypt$256$8$3$");
    expect(stored).not.toContain(PASSWORD);
    expect(stored).not.toContain(/=([^;]+)/.exec(cookie)[1]);
  });
});

describe("sign-in", () => {
  test("answers a wrong password and an unknown account alike", async () => {
    const { email } = await signUp();
    const refusal = (body) =>
      hub
        .api()
        .signIn({ body })
        .catch((error) => error.toBody());
    const wrong = await refusal({ email, password: "wrong" });
    expect(wrong.code).toBe("invalid_credentials");
    expect(await refusal({ email: newEmail(), password: PASSWORD })).toEqual(wrong);
  });

  test("accepts a password however its letters are composed", async () => {
    const email = newEmail();
    await hub.api().signUp({ body: { email, password: "caf\u00e9 au lait", organization: "Example" } });
    expect(await signIn(email, "cafe\u0301 au lait")).toBe("ok");
  });

  test("ends at sign-out, also for a copy of the cookie", async () => {
    const { api, cookie } = await signUp();
    await api.signOut();
    expect((await hub.fetch("/api/auth/session", { headers: { cookie } })).status).toBe(401);
  });

  test("ends after 30 days", async () => {
    const clock = movableClock();
    const { api } = await testHub({ clock }).signUp();
    clock.advance(30 * DAY - 1);
    expect(await outcome(api.getSession())).toBe("ok");
    clock.advance(1);
    expect(await outcome(api.getSession())).toBe("unauthenticated");
  });

  test("a wrong token does not fall back to the cookie, but a proxy's Basic credentials do", async () => {
    const { api } = await signUp();
    const sending = (authorization) => outcome(api.getSession({ headers: { authorization } }));
    expect(await sending("Bearer hf_wrong")).toBe("unauthenticated");
    expect(await sending("Basic dXNlcjpwYXNz")).toBe("ok");
  });
});

test("a password change needs the present one, and ends other sign-ins and the reset link", async () => {
  const { api, email, userId } = await signUp();
  const other = hub.browser().api;
  await other.signIn({ body: { email, password: PASSWORD } });
  const { secret } = await api.createResetLink({ params: { user_id: userId } });
  const change = (current_password) =>
    outcome(api.changePassword({ body: { current_password, new_password: "a new password" } }));

  expect(await change("wrong")).toBe("invalid_credentials");
  expect(await outcome(other.getSession())).toBe("ok");
  expect(await change(PASSWORD)).toBe("ok");

  expect(await outcome(api.getSession())).toBe("ok");
  expect(await outcome(other.getSession())).toBe("unauthenticated");
  expect(await signIn(email, PASSWORD)).toBe("invalid_credentials");
  expect(await signIn(email, "a new password")).toBe("ok");
  expect(await outcome(hub.api().resetPassword({ body: { secret, password: PASSWORD } }))).toBe(
    "invalid_link",
  );
  expect((await api.listAudit()).items[0]).toMatchObject({ action: "password.change", actor: email });
});
