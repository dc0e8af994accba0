import { type QueryKey, useInfiniteQuery } from "@tanstack/react-query";
import { LoaderCircle } from "lucide-react";
import { type ReactNode, useEffect, useMemo, useState } from "react";
import type { FetchPage } from "../../api/paging.ts";
import { Button } from "../../ui/button.tsx";
import { Loaded } from "../../ui/states.tsx";
import { Pager, Table, type TableProps } from "../../ui/table.tsx";

const PAGE_SIZE = 100;

interface ScanProps<Item> extends Omit<TableProps<Item>, "items"> {
  queryKey: QueryKey;
  fetchPage: FetchPage<Item>;
  /** Rewrites everything that was fetched so far. */
  join?: (items: Item[]) => Item[];
  /** Sums up a scan that has reached its end. */
  summary: (items: Item[]) => string;
  empty: ReactNode;
}

/**
 * Results that the hub finds a little at a time: a page of its may be empty and yet not the last. This
 * follows cursors until the page on screen is full, and shows what arrives. Give it a new `key` for a new question.
 */
export function ScanTable<Item>({
  queryKey,
  fetchPage,
  join,
  summary,
  empty,
  ...table
}: ScanProps<Item>): ReactNode {
  const [number, setNumber] = useState(1);
  const [paused, setPaused] = useState(false);
  const query = useInfiniteQuery({
    queryKey,
    queryFn: ({ pageParam: cursor, signal }) => fetchPage({ cursor, limit: PAGE_SIZE * 2 }, signal),
    initialPageParam: undefined as string | undefined,
    getNextPageParam: (page) => page.next_cursor,
    // Never repeated while it is on screen, and asked afresh on the next visit.
    staleTime: "static",
    gcTime: 0,
    structuralSharing: false,
  });
  const items = useMemo(() => {
    const fetched = query.data?.pages.flatMap((page) => page.items);
    return fetched && (join?.(fetched) ?? fetched);
  }, [query.data, join]);
  const hasNext = (items?.length ?? 0) > number * PAGE_SIZE;
  const wantsMore = query.hasNextPage && !hasNext && !query.error;

  const { isFetching, fetchNextPage, data } = query;
  useEffect(() => {
    if (data && wantsMore && !paused && !isFetching) void fetchNextPage();
  }, [data, wantsMore, paused, isFetching, fetchNextPage]);

  return (
    <Loaded query={{ ...query, data: items, refetch: data ? fetchNextPage : query.refetch }}>
      {(found) =>
        found.length === 0 && !query.hasNextPage ? (
          empty
        ) : (
          <>
            <div className="row muted" role="status">
              {wantsMore && !paused && <LoaderCircle className="spin" />}
              {query.hasNextPage ? `${found.length} found so far.` : summary(found)}
              {wantsMore && (
                <Button small onClick={() => setPaused(!paused)}>
                  {paused ? "Keep looking" : "Stop"}
                </Button>
              )}
            </div>
            {found.length > 0 && (
              <Table {...table} items={found.slice((number - 1) * PAGE_SIZE, number * PAGE_SIZE)} />
            )}
            <Pager
              label={table.label}
              number={number}
              previous={number > 1 ? () => setNumber(number - 1) : undefined}
              next={hasNext ? () => setNumber(number + 1) : undefined}
            />
          </>
        )
      }
    </Loaded>
  );
}
