import { describe, expect, test } from "vitest";
import { DAY } from "../../../core/time.ts";
import { newEmail, PASSWORD } from "../../testing/accounts.ts";
import { movableClock } from "../../testing/clock.ts";
import { hub, signUp, testHub } from "../../testing/hub.ts";
import { outcome, outcomes } from "../../testing/outcome.ts";

const invite = (by, body = { role: "viewer" }) => by.api.createInvitation({ body });
const inspect = ({ secret }, at = hub) => at.api().inspectInvitation({ body: { secret } });
const accept = (person, { secret }) => person.api.acceptInvitation({ body: { secret } });
const issueReset = (by, { userId }) => by.api.createResetLink({ params: { user_id: userId } });
const reset = ({ secret }, at = hub) =>
  at.api().resetPassword({ body: { secret, password: "a new password" } });

describe("an invitation", () => {
  test("admits one person, however many race for it", async () => {
    const [owner, guest] = [await signUp(), await signUp()];
    const link = await invite(owner, { role: "operator" });
    expect(link.url).toBe(`${hub.url}/invite#${link.secret}`);
    expect(await inspect(link)).toEqual({ organization: "Example", role: "operator", email: null });

    const racers = [
      signUp({ invitation: link.secret }),
      signUp({ invitation: link.secret }),
      accept(guest, link),
    ];
    expect(await outcomes(racers)).toEqual(["invalid_link", "invalid_link", "ok"]);
    expect((await owner.api.listMembers()).items.map(({ role }) => role).sort()).toEqual([
      "operator",
      "owner",
    ]);
    expect((await owner.api.listInvitations()).items).toEqual([]);
  });

  test("is not used up by the wrong address, a taken address or a member", async () => {
    const owner = await signUp();
    const email = newEmail();
    const bound = await invite(owner, { role: "viewer", email });
    expect(await outcome(signUp({ invitation: bound.secret }))).toBe("forbidden");
    expect(await outcome(signUp({ invitation: bound.secret, email }))).toBe("ok");

    const open = await invite(owner);
    expect(await outcome(signUp({ invitation: open.secret, email }))).toBe("name_taken");
    expect(await outcome(accept(owner, open))).toBe("conflict");
    expect((await owner.api.getSession()).role).toBe("owner");
    expect((await owner.api.listInvitations()).items).toMatchObject([{ id: open.id }]);
  });

  test("ends when it is withdrawn, or its issuer loses the right to invite", async () => {
    const owner = await signUp();
    const [second, token] = [await owner.invite("owner"), await owner.token(["admin"])];
    const links = [await invite(owner), await invite(second), await invite(token)];
    await owner.api.revokeInvitation({ params: { invitation_id: links[0].id } });
    await owner.api.updateMember({ params: { user_id: second.userId }, body: { role: "operator" } });
    await owner.api.revokeToken({ params: { token_id: token.id } });
    for (const link of links) expect(await outcome(inspect(link))).toBe("invalid_link");
    expect((await owner.api.listInvitations()).items).toEqual([]);
  });
});

describe("a reset link", () => {
  test("works once, replaces the one before, and ends the member's sign-ins", async () => {
    const owner = await signUp();
    const member = await owner.invite("viewer");
    const [earlier, link] = [await issueReset(owner, member), await issueReset(owner, member)];
    expect(link.url).toBe(`${hub.url}/reset#${link.secret}`);
    expect(await outcome(reset(earlier))).toBe("invalid_link");
    expect(await outcomes([reset(link), reset(link)])).toEqual(["invalid_link", "ok"]);

    expect(await outcome(member.api.getSession())).toBe("unauthenticated");
    const signIn = (password) => outcome(hub.api().signIn({ body: { email: member.email, password } }));
    expect([await signIn(PASSWORD), await signIn("a new password")]).toEqual(["invalid_credentials", "ok"]);
  });

  test("cannot take over an account in an organization that the issuer does not own", async () => {
    const owner = await signUp();
    const member = await owner.invite("viewer");
    const issuedEarlier = await issueReset(owner, member);
    await member.api.createOrganization({ body: { name: "Private" } });
    expect(await outcome(issueReset(owner, member))).toBe("forbidden");
    expect(await outcome(reset(issuedEarlier))).toBe("invalid_link");

    await accept(owner, await invite(member, { role: "operator" }));
    expect(await outcome(member.api.getSession())).toBe("ok");
    await owner.api.switchOrganization({ body: { organization_id: owner.organizationId } });
    expect(await outcome(issueReset(owner, member))).toBe("forbidden");

    await member.api.updateMember({ params: { user_id: owner.userId }, body: { role: "owner" } });
    expect(await outcome(issueReset(await owner.token(["admin"]), member))).toBe("forbidden");
    expect(await outcome(reset(await issueReset(owner, member)))).toBe("ok");
  });

  test("ends when the member leaves", async () => {
    const owner = await signUp();
    const member = await owner.invite("viewer");
    const link = await issueReset(owner, member);
    await owner.api.removeMember({ params: { user_id: member.userId } });
    expect(await outcome(reset(link))).toBe("invalid_link");
  });
});

test("a reset link lasts a day and an invitation a week", async () => {
  const clock = movableClock();
  const later = testHub({ clock });
  const owner = await later.signUp();
  const [invitation, link] = [await invite(owner), await issueReset(owner, owner)];
  clock.advance(DAY);
  expect(await outcome(reset(link, later))).toBe("invalid_link");
  expect(await outcome(inspect(invitation, later))).toBe("ok");
  clock.advance(6 * DAY);
  expect(await outcome(inspect(invitation, later))).toBe("invalid_link");
});
