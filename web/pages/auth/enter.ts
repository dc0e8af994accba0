import { type UseMutationResult, useMutation } from "@tanstack/react-query";
import { useNavigate } from "@tanstack/react-router";
import type { Session } from "../../../core/api/schemas/accounts.ts";
import { adoptSession } from "../../api/session.ts";

/** Runs a request that changes who is signed in or where, then opens `path`. */
export function useEnter(
  request: () => Promise<Session>,
  path = "/",
): UseMutationResult<Session, Error, void> {
  const navigate = useNavigate();
  return useMutation({
    mutationFn: request,
    onSuccess: (session) => {
      adoptSession(session);
      return navigate({ href: path, replace: true });
    },
  });
}
