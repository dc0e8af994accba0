import { hashKey, type QueryKey, type UseQueryResult, useQuery } from "@tanstack/react-query";
import { useState } from "react";
import type { Page } from "../../core/api/schemas/common.ts";
import { POLL } from "./client.ts";

const PAGE_SIZE = 50;

export interface Paged<Item> {
  query: UseQueryResult<Page<Item>>;
  /** From 1. */
  number: number;
  previous: (() => void) | undefined;
  next: (() => void) | undefined;
}

export type FetchPage<Item> = (
  page: { cursor: string | undefined; limit: number },
  signal: AbortSignal,
) => Promise<Page<Item>>;

interface PagedOptions<Item> {
  key: QueryKey;
  fetchPage: FetchPage<Item>;
  /** Makes the list poll: quickly while this holds for an item, else slowly. */
  isBusy?: (item: Item) => boolean;
  pageSize?: number;
}

/** One page of a list at a time, so that polling costs the same however far a person has paged. */
export function usePaged<Item>({
  key,
  fetchPage,
  isBusy,
  pageSize = PAGE_SIZE,
}: PagedOptions<Item>): Paged<Item> {
  const list = hashKey([key, pageSize]);
  const [trail, setTrail] = useState({ list, cursors: [] as string[] });
  if (trail.list !== list) setTrail({ list, cursors: [] });
  const cursors = trail.list === list ? trail.cursors : [];
  const cursor = cursors.at(-1);

  const query = useQuery<Page<Item>>({
    queryKey: [...key, cursor, list],
    queryFn: ({ signal }) => fetchPage({ cursor, limit: pageSize }, signal),
    placeholderData: (shown, earlier) => (earlier?.queryKey.at(-1) === list ? shown : undefined),
    refetchInterval: isBusy && (({ state }) => (state.data?.items.some(isBusy) ? POLL.busy : POLL.idle)),
  });
  const nextCursor = query.data?.next_cursor;
  const turn = (to: string[]): void => {
    if (!query.isPlaceholderData) setTrail({ list, cursors: to });
  };
  return {
    query,
    number: cursors.length + 1,
    previous: cursors.length > 0 ? () => turn(cursors.slice(0, -1)) : undefined,
    next: nextCursor ? () => turn([...cursors, nextCursor]) : undefined,
  };
}
