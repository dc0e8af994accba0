import { describe, expect, test } from "vitest";
import { allItems } from "../../core/api/client.ts";
import { signUp } from "../testing/hub.ts";
import { outcome, outcomes } from "../testing/outcome.ts";

const setRole = (by, { userId }, role) =>
  by.api.updateMember({ params: { user_id: userId }, body: { role } });
const remove = (by, { userId }) => by.api.removeMember({ params: { user_id: userId } });

test("a person acts in one of their organizations at a time", async () => {
  const [{ api, organizationId, token }, stranger] = [await signUp(), await signUp()];
  const { id } = await token(["read"]);
  const session = await api.createOrganization({ body: { name: "Second" } });
  expect(session).toMatchObject({ organization: { name: "Second" }, role: "owner" });
  expect(session.organizations.map(({ name }) => name)).toEqual(["Example", "Second"]);
  expect((await api.listTokens()).items).toEqual([]);

  const switchTo = (organization_id) => outcome(api.switchOrganization({ body: { organization_id } }));
  expect(await switchTo(stranger.organizationId)).toBe("not_found");
  expect(await switchTo(organizationId)).toBe("ok");
  expect((await api.listTokens()).items).toMatchObject([{ id }]);
});

test("settings change one at a time, and a misspelt rule is refused by name", async () => {
  const { api } = await signUp();
  await api.updateOrganization({ body: { default_retention: { keep_daily: 7 } } });
  await api.updateOrganization({ body: { name: "Renamed" } });
  expect(await api.updateOrganization({ body: {} })).toMatchObject({
    name: "Renamed",
    default_retention: { enabled: true, keep_daily: 7 },
  });
  await expect(api.updateOrganization({ body: { default_retention: { keep_dialy: 7 } } })).rejects.toThrow(
    "default_retention.keep_dialy: unknown field",
  );
});

describe("the last owner", () => {
  test("cannot be demoted or removed, and keeps their tokens", async () => {
    const owner = await signUp();
    const token = await owner.token(["admin"]);
    await owner.invite("operator");
    expect(await outcome(setRole(owner, owner, "operator"))).toBe("conflict");
    expect(await outcome(remove(owner, owner))).toBe("conflict");
    expect(await outcome(setRole(owner, owner, "owner"))).toBe("ok");
    expect((await token.api.getSession()).scopes).toContain("admin");
    expect((await owner.api.listAudit({ query: { action: "member.remove" } })).items).toEqual([]);
  });

  test("stays when two owners step down at once", async () => {
    const first = await signUp();
    const second = await first.invite("owner");
    const viewer = await first.invite("viewer");
    expect(await outcomes([setRole(first, first, "viewer"), remove(second, second)])).toEqual([
      "conflict",
      "ok",
    ]);
    const { items } = await viewer.api.listMembers();
    expect(items.filter(({ role }) => role === "owner")).toHaveLength(1);
  });
});

test("a removed member loses access at once, and their tokens stay revoked if they return", async () => {
  const owner = await signUp();
  const member = await owner.invite("operator");
  const token = await member.token(["backup"]);
  await remove(owner, member);
  expect(await member.api.getSession()).toMatchObject({ organization: null, role: null, scopes: [] });
  expect(await outcome(member.api.listMembers())).toBe("forbidden");

  const { secret } = await owner.api.createInvitation({ body: { role: "operator" } });
  await member.api.acceptInvitation({ body: { secret } });
  expect(await outcome(member.api.listMembers())).toBe("ok");
  expect(await outcome(token.api.getSession())).toBe("unauthenticated");
});

test("a member removed from their chosen organization lands in another of theirs", async () => {
  const [owner, guest] = [await signUp(), await signUp()];
  const { secret } = await owner.api.createInvitation({ body: { role: "viewer" } });
  await guest.api.acceptInvitation({ body: { secret } });
  expect((await guest.api.getOrganization()).id).toBe(owner.organizationId);
  await remove(owner, guest);
  expect((await guest.api.getOrganization()).id).toBe(guest.organizationId);
});

test("the audit log tells who changed what, newest first, and holds no secret", async () => {
  const owner = await signUp();
  const admin = await owner.token(["admin"]);
  const member = await owner.invite("viewer");
  await setRole(admin, member, "operator");
  const reset = await owner.api.createResetLink({ params: { user_id: member.userId } });
  await remove(owner, member);
  const invitation = await owner.api.createInvitation({ body: { role: "viewer" } });
  await owner.api.revokeInvitation({ params: { invitation_id: invitation.id } });
  await owner.api.updateOrganization({ body: { name: "Renamed" } });
  await owner.api.revokeToken({ params: { token_id: admin.id } });
  await owner.api.revokeToken({ params: { token_id: admin.id } });

  const log = await Array.fromAsync(
    allItems((cursor) => owner.api.listAudit({ query: { cursor, limit: 3 } })),
  );
  expect(log.map(({ action, actor }) => [action, actor]).reverse()).toEqual([
    ["organization.create", owner.email],
    ["token.create", owner.email],
    ["invitation.create", owner.email],
    ["member.join", member.email],
    ["member.update", "token admin"],
    ["reset_link.create", owner.email],
    ["member.remove", owner.email],
    ["invitation.create", owner.email],
    ["invitation.revoke", owner.email],
    ["organization.update", owner.email],
    ["token.revoke", owner.email],
  ]);
  for (const secret of [admin.token, reset.secret, invitation.secret]) {
    expect(JSON.stringify(log)).not.toContain(secret);
  }
  expect((await owner.api.listAudit({ query: { action: "member.update" } })).items).toMatchObject([
    { actor_type: "token", actor_id: admin.id, subject: member.email, details: { role: "operator" } },
  ]);
});
