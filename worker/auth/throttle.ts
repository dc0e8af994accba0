import { HoldfastError } from "../../core/errors.ts";
import { MINUTE } from "../../core/time.ts";
import { formatCount } from "../../core/units.ts";
import type { AttemptKeys } from "../catalog/directory/attempts.ts";
import type { Account } from "../catalog/directory/users.ts";
import { CLIENT_ADDRESS_HEADER, isLoopback, networkOf } from "../http/address.ts";
import type { PublicContext } from "../http/handlers.ts";
import { verifyPassword } from "./passwords.ts";
import { keyedHash } from "./secrets.ts";

const WAIT_MILLISECONDS = 400;
const MAX_WAITS = 100;

/** The account, if the password is its own. The try is counted first, so parallel guesses gain nothing. */
export async function checkPassword(
  context: PublicContext,
  email: string,
  password: string,
): Promise<Account | undefined> {
  const { attempts, users } = context.directory;
  const keys = keysOf(context, email);
  const attempt = await begin(context, keys);
  const account = await users.findByEmail(email);
  if (verifyPassword(password, account?.password_hash)) {
    await attempts.forgive(attempt, keys);
    return account;
  }
  await attempts.settle(attempt);
  return undefined;
}

/** A sign-up costs a password hash and tells whether an email address is taken, so it counts too. */
export async function countSignUp(context: PublicContext, email: string): Promise<void> {
  const keys = keysOf(context, `sign-up ${email}`);
  if (keys.limitsAddress) await context.directory.attempts.settle(await begin(context, keys));
}

export function unlockAccount(context: PublicContext, email: string): Promise<void> {
  return context.directory.attempts.clear(keysOf(context, email).account);
}

function keysOf({ request, env }: PublicContext, account: string): AttemptKeys {
  const address = request.headers.get(CLIENT_ADDRESS_HEADER) ?? "127.0.0.1";
  return {
    account: keyedHash(env.HUB_SECRET, "attempt account", account),
    address: keyedHash(env.HUB_SECRET, "attempt address", networkOf(address)),
    limitsAddress: !isLoopback(address),
  };
}

async function begin({ directory, clock }: PublicContext, keys: AttemptKeys): Promise<string> {
  for (let waits = 0; waits < MAX_WAITS; waits++) {
    const attempt = await directory.attempts.begin(keys);
    if (attempt !== undefined) return attempt;
    const lockedFor = await directory.attempts.lockedFor(keys);
    if (lockedFor > 0) throw tooManyAttempts(lockedFor);
    // The room is taken by attempts that are still being checked, and those may well succeed.
    await clock.sleep(WAIT_MILLISECONDS);
  }
  throw tooManyAttempts(MINUTE);
}

function tooManyAttempts(seconds: number): HoldfastError {
  const wait = formatCount(Math.ceil(seconds / MINUTE), "minute");
  return new HoldfastError("too_many_attempts", `Too many attempts. Try again in ${wait}.`, {
    details: { retry_after_seconds: seconds },
  });
}
