import type { authRoutes } from "../../core/api/routes/auth.ts";
import { HoldfastError, notFound } from "../../core/errors.ts";
import { setSessionCookie } from "../auth/cookie.ts";
import { hashPassword } from "../auth/passwords.ts";
import { hashSecret } from "../auth/secrets.ts";
import { describeSession, startSession, switchSession, wrongCredentials } from "../auth/sessions.ts";
import { createAccount, readInvitation } from "../auth/sign-up.ts";
import { checkPassword, countSignUp, unlockAccount } from "../auth/throttle.ts";
import type { Handlers } from "../http/handlers.ts";

export const authHandlers: Handlers<typeof authRoutes> = {
  async signUp(context) {
    await countSignUp(context, context.body.email);
    const { account, organizationId } = await createAccount(context, context.body);
    return startSession(context, account, organizationId);
  },

  async signIn(context) {
    const account = await checkPassword(context, context.body.email, context.body.password);
    if (!account) throw wrongCredentials();
    return startSession(context, account, null);
  },

  async signOut(context) {
    await context.directory.signIns.end(context.identity.signInHash);
    setSessionCookie(context, "", 0);
    return { ok: true };
  },

  getSession: (context) => describeSession(context, context.identity),

  async switchOrganization(context) {
    const { directory, identity, body } = context;
    const organizations = await directory.memberships.of(identity.user.id);
    if (!organizations.some(({ id }) => id === body.organization_id)) throw notFound("The organization");
    return switchSession(context, identity, body.organization_id);
  },

  async changePassword(context) {
    const { directory, identity, body } = context;
    const account = await checkPassword(context, identity.user.email, body.current_password);
    const changed =
      account &&
      (await directory.passwords.change(account, hashPassword(body.new_password), identity.signInHash));
    if (!changed) throw new HoldfastError("invalid_credentials", "The current password is wrong.");
    return { ok: true };
  },

  async resetPassword(context) {
    const { directory, body } = context;
    const secretHash = hashSecret(body.secret);
    const link = await directory.passwords.findReset(secretHash);
    if (!link) throw deadResetLink();
    const passwordHash = hashPassword(body.password);
    if (!(await directory.passwords.reset(link.account, passwordHash, secretHash))) throw deadResetLink();
    await unlockAccount(context, link.account.email);
    return startSession(context, { ...link.account, password_hash: passwordHash }, link.organizationId);
  },

  async inspectInvitation(context) {
    const { organization, role, email } = await readInvitation(context, context.body.secret);
    return { organization, role, email };
  },

  async acceptInvitation(context) {
    const { directory, identity, body } = context;
    const offer = await readInvitation(context, body.secret, identity.user.email);
    if (!(await directory.memberships.admit(identity.user, directory.memberships.byInvitation(offer)))) {
      // Either someone else has just used it, which reading it again reports, or it is still open.
      await readInvitation(context, body.secret);
      throw new HoldfastError("conflict", `You are already a member of ${offer.organization}.`);
    }
    return switchSession(context, identity, offer.organizationId);
  },
};

function deadResetLink(): HoldfastError {
  return new HoldfastError(
    "invalid_link",
    "The reset link was used, has expired or no longer applies. Ask an owner for a new one.",
  );
}
