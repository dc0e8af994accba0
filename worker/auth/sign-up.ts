import type { BodyOf } from "../../core/api/route.ts";
import type { authRoutes } from "../../core/api/routes/auth.ts";
import { HoldfastError } from "../../core/errors.ts";
import type { Admission, Offer } from "../catalog/directory/memberships.ts";
import type { Account } from "../catalog/directory/users.ts";
import type { PublicContext } from "../http/handlers.ts";
import { hashPassword } from "./passwords.ts";
import { hashSecret } from "./secrets.ts";

type SignUp = BodyOf<typeof authRoutes.signUp>;

export async function isSignUpOpen({ env, directory }: PublicContext): Promise<boolean> {
  return env.SIGNUP === "open" || !(await directory.users.any());
}

export async function createAccount(
  context: PublicContext,
  request: SignUp,
): Promise<{ account: Account; organizationId: string }> {
  const admission = await checkSignUp(context, request);
  const account = await context.directory.users.create(
    request.email,
    hashPassword(request.password),
    admission,
  );
  if (account) return { account, organizationId: admission.organizationId };
  // Another request came first. Checking again names what it took.
  await checkSignUp(context, request);
  throw new HoldfastError("conflict", "The account could not be created. Try again.");
}

/** With `email`, also checks that the invitation is meant for that address. */
export async function readInvitation(
  { directory }: PublicContext,
  secret: string,
  email?: string,
): Promise<Offer> {
  const offer = await directory.memberships.findInvitation(hashSecret(secret));
  if (!offer) {
    throw new HoldfastError(
      "invalid_link",
      "The invitation was used, has expired or was withdrawn. Ask an owner for a new one.",
    );
  }
  if (email !== undefined && offer.email !== null && offer.email !== email) {
    throw new HoldfastError("forbidden", `The invitation is for ${offer.email}, not for ${email}.`);
  }
  return offer;
}

async function checkSignUp(context: PublicContext, request: SignUp): Promise<Admission> {
  // Admission comes first, so that a closed hub does not tell strangers which addresses it knows.
  const admission = await admissionOf(context, request);
  if (await context.directory.users.findByEmail(request.email)) {
    throw new HoldfastError("name_taken", `${request.email} already has an account. Sign in instead.`);
  }
  return admission;
}

async function admissionOf(context: PublicContext, request: SignUp): Promise<Admission> {
  const { memberships } = context.directory;
  if (request.invitation !== undefined) {
    return memberships.byInvitation(await readInvitation(context, request.invitation, request.email));
  }
  if (request.organization === undefined || !(await isSignUpOpen(context))) {
    throw new HoldfastError(
      "signup_closed",
      "Sign-up is closed on this hub. Ask an owner for an invitation.",
    );
  }
  return memberships.byFounding(request.organization, { onlyFirst: context.env.SIGNUP !== "open" });
}
