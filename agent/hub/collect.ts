import { allItems } from "../../core/api/client.ts";
import { MAX_PAGE_SIZE } from "../../core/api/constants.ts";
import type { Page } from "../../core/api/schemas/common.ts";

/** A list's items from as many pages as it takes, up to `limit`. */
export async function collect<Item>(
  fetchPage: (paging: { cursor: string | undefined; limit: number }) => Promise<Page<Item>>,
  limit = Number.POSITIVE_INFINITY,
): Promise<Item[]> {
  const items: Item[] = [];
  for await (const item of allItems((cursor) =>
    fetchPage({ cursor, limit: Math.min(limit, MAX_PAGE_SIZE) }),
  )) {
    if (items.push(item) >= limit) break;
  }
  return items;
}
