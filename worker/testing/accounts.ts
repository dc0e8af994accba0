// Signs up over any transport, so that tests inside workerd and tests against a real hub share it.
import type { Role, Scope } from "../../core/api/access.ts";
import { type Api, createApi, type Transport } from "../../core/api/client.ts";

export const PASSWORD = "correct horse battery staple";

export interface Hub {
  url: string;
  transport: Transport;
}

/** A client that keeps the cookie and names its origin, as a browser does. */
export function browser({ url, transport }: Hub) {
  const jar = { cookie: "" };
  const api = createApi({
    url,
    async transport(target, request) {
      const headers = { origin: url, ...(jar.cookie && { cookie: jar.cookie }), ...request.headers };
      const response = await transport(target, { ...request, headers });
      jar.cookie = response.headers.get("set-cookie")?.split(";")[0] ?? jar.cookie;
      return response;
    },
  });
  return Object.assign(jar, { api });
}

export function newEmail() {
  return `${crypto.randomUUID()}@example.com`;
}

export interface TestToken {
  id: string;
  token: string;
  api: Api;
}

export interface TestAccount {
  /** Calls with the sign-in cookie. */
  api: Api;
  /** The value of a Cookie header. */
  cookie: string;
  email: string;
  password: string;
  userId: string;
  organizationId: string;
  token(scopes: Scope[], options?: { job_id?: string; expires_at?: number }): Promise<TestToken>;
  /** A new account in this organization. */
  invite(role: Role): Promise<TestAccount>;
}

/** The owner of a fresh organization, unless `invitation` is given. */
export async function signUpAt(
  hub: Hub,
  options: { email?: string; organization?: string; invitation?: string } = {},
): Promise<TestAccount> {
  const client = browser(hub);
  const { api } = client;
  const body = { email: newEmail(), password: PASSWORD, organization: "Example", ...options };
  const session = await api.signUp({ body });
  if (!session.user || !session.organization) throw new Error("Sign-up gave no user or no organization.");
  return {
    api,
    cookie: client.cookie,
    email: session.user.email,
    password: PASSWORD,
    userId: session.user.id,
    organizationId: session.organization.id,
    async token(scopes, limits) {
      const { id, token } = await api.createToken({ body: { name: scopes.join(" "), scopes, ...limits } });
      return { id, token, api: createApi({ ...hub, token }) };
    },
    async invite(role) {
      const { secret } = await api.createInvitation({ body: { role } });
      return signUpAt(hub, { invitation: secret });
    },
  };
}
