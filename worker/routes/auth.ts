import type { authRoutes } from "../../core/api/routes/auth.ts";
import { verifyPassword } from "../auth/passwords.ts";
import { describeSession, startSession, wrongCredentials } from "../auth/sessions.ts";
import { createAccount } from "../auth/sign-up.ts";
import type { Handlers } from "../http/handlers.ts";

export const authHandlers: Partial<Handlers<typeof authRoutes>> = {
  async signUp(context) {
    const { account, organizationId } = await createAccount(context, context.body);
    return startSession(context, account, organizationId);
  },

  async signIn(context) {
    const account = await context.directory.users.findByEmail(context.body.email);
    if (!verifyPassword(context.body.password, account?.password_hash) || !account) throw wrongCredentials();
    return startSession(context, account, null);
  },

  getSession: (context) => describeSession(context, context.identity),
};
