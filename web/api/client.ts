import { MutationCache, QueryCache, QueryClient } from "@tanstack/react-query";
import { createApi } from "../../core/api/client.ts";
import { hasCode } from "../../core/errors.ts";

export const api = createApi({ url: location.origin });

export const SESSION_KEY = ["session"];

/** Milliseconds between polls: of something that is moving, and of something at rest. */
export const POLL = { busy: 1000, idle: 5000 };

function noticeSignOut(error: unknown): void {
  if (hasCode(error, "unauthenticated")) queryClient.setQueryData(SESSION_KEY, null);
}

export const queryClient: QueryClient = new QueryClient({
  queryCache: new QueryCache({ onError: noticeSignOut }),
  mutationCache: new MutationCache({ onError: noticeSignOut }),
  defaultOptions: {
    // A hub on this machine is reachable while the browser says that it is offline.
    queries: {
      networkMode: "always",
      retry: (failures, error) => failures < 2 && hasCode(error, "hub_unreachable", "store_failed"),
    },
    mutations: { networkMode: "always" },
  },
});
