import { z } from "zod";
import { role } from "../access.ts";
import { route } from "../route.ts";
import { email, givenPassword, linkSecret, newPassword, session } from "../schemas/accounts.ts";
import { done, id, label } from "../schemas/common.ts";

export const authRoutes = {
  signUp: route({
    method: "POST",
    path: "/api/auth/signup",
    summary: "Create an account with a new organization, or by invitation, and sign in",
    access: "public",
    body: z
      .strictObject({
        email,
        password: newPassword,
        organization: label.optional(),
        invitation: linkSecret.optional(),
      })
      .refine((body) => body.organization !== undefined || body.invitation !== undefined, {
        path: ["organization"],
        message: "is required unless there is an invitation",
      }),
    response: session,
  }),
  signIn: route({
    method: "POST",
    path: "/api/auth/signin",
    summary: "Sign in; sets the cookie",
    access: "public",
    body: z.strictObject({ email, password: givenPassword }),
    response: session,
  }),
  signOut: route({
    method: "POST",
    path: "/api/auth/signout",
    summary: "Sign out",
    access: "user",
    response: done,
  }),
  getSession: route({
    method: "GET",
    path: "/api/auth/session",
    summary: "Show who is calling, and what they may do",
    access: "identified",
    response: session,
  }),
  switchOrganization: route({
    method: "POST",
    path: "/api/auth/organization",
    summary: "Choose the organization that this sign-in acts in",
    access: "user",
    body: z.strictObject({ organization_id: id }),
    response: session,
  }),
  changePassword: route({
    method: "POST",
    path: "/api/auth/password",
    summary: "Change the password, and end every other sign-in",
    access: "user",
    body: z.strictObject({ current_password: givenPassword, new_password: newPassword }),
    response: done,
  }),
  resetPassword: route({
    method: "POST",
    path: "/api/auth/reset",
    summary: "Set a password with a reset link's secret, and sign in",
    access: "public",
    body: z.strictObject({ secret: linkSecret, password: newPassword }),
    response: session,
  }),
  inspectInvitation: route({
    method: "POST",
    path: "/api/auth/invitation",
    summary: "Show what an invitation link offers",
    access: "public",
    body: z.strictObject({ secret: linkSecret }),
    response: z.object({ organization: z.string(), role, email: z.string().nullable() }),
  }),
  acceptInvitation: route({
    method: "POST",
    path: "/api/auth/invitation/accept",
    summary: "Join an organization with an existing account",
    access: "user",
    body: z.strictObject({ secret: linkSecret }),
    response: session,
  }),
};
