import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { allItems } from "../../core/api/client.ts";
import type { Node } from "../../core/api/schemas/nodes.ts";
import type { Target } from "../../core/api/schemas/targets.ts";
import { api } from "./client.ts";
import { collect } from "./jobs.ts";

/** Every row that names a node or a target asks for the list, and one answer serves them all. */
const FRESH_MILLISECONDS = 10_000;

/** By name, revoked ones included. */
export function useNodes(refetchInterval?: number): UseQueryResult<Node[]> {
  return useQuery({
    queryKey: ["nodes"],
    queryFn: ({ signal }) =>
      collect(allItems((cursor) => api.listNodes({ query: { cursor, limit: 1000 }, signal }))),
    staleTime: refetchInterval ?? FRESH_MILLISECONDS,
    refetchInterval,
  });
}

/** Those that can be given work, now or once they are back. */
export function useUsableNodes(): Node[] {
  return useNodes().data?.filter(({ status }) => status !== "revoked") ?? [];
}

/** The hosted store, then the others by name. */
export function useTargets(): UseQueryResult<Target[]> {
  return useQuery({
    queryKey: ["targets"],
    queryFn: ({ signal }) =>
      collect(allItems((cursor) => api.listTargets({ query: { cursor, limit: 1000 }, signal }))),
    staleTime: FRESH_MILLISECONDS,
  });
}
