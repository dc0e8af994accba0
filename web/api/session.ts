import { queryOptions, useQuery } from "@tanstack/react-query";
import { createContext, use } from "react";
import type { Scope } from "../../core/api/access.ts";
import type { Session } from "../../core/api/schemas/accounts.ts";
import { hasCode } from "../../core/errors.ts";
import { lockAll } from "../keys/keyring.ts";
import { api, queryClient, SESSION_KEY } from "./client.ts";

/** Null when nobody is signed in. */
export const sessionQuery = queryOptions({
  queryKey: SESSION_KEY,
  queryFn: async (): Promise<Session | null> => {
    try {
      return await api.getSession();
    } catch (error) {
      if (hasCode(error, "unauthenticated")) return null;
      throw error;
    }
  },
  staleTime: 5000,
});

export const SessionContext = createContext<Session | null>(null);

export function useSession(): Session {
  const session = use(SessionContext);
  if (!session) throw new Error("useSession works only inside the shell.");
  return session;
}

/** Whether the person holds a scope. A control that needs one is left out without it. */
export function useCan(scope: Scope): boolean {
  return useSession().scopes.includes(scope);
}

/** Adopts another person or organization, and forgets what was loaded for the one before. */
export function adoptSession(session: Session | null): void {
  forgetLoaded();
  queryClient.setQueryData(SESSION_KEY, session);
}

export function forgetLoaded(): void {
  lockAll();
  queryClient.removeQueries({ predicate: ({ queryKey }) => queryKey[0] !== SESSION_KEY[0] });
}

/** Undefined until the hub has said. */
export function useSignUpOpen(): boolean | undefined {
  return useQuery({ queryKey: ["health"], queryFn: () => api.health() }).data?.signup_open;
}
