import { HoldfastError } from "../../errors.ts";
import { MemoryStore } from "../../testing/memory-store.ts";

/** A job with one snapshot for each tree, oldest first, named s0, s1 and so on. */
export async function jobOf(trees) {
  const store = new MemoryStore();
  const all = [];
  const open = ({ run_id, root }, index) => ({
    label: { run_id, name: null, ended_at: index },
    reader: store.reader(root),
    cursor: String(index),
  });
  const job = {
    store,
    gone: new Set(),
    async add(tree) {
      all.push({ run_id: `s${all.length}`, root: (await store.backUp(tree)).root });
    },
    async reader(runId) {
      if (job.gone.has(runId)) throw new HoldfastError("snapshot_gone", "It is gone.");
      return all.map(open).find(({ label }) => label.run_id === runId);
    },
    async restorable(cursor, limit) {
      const left = all
        .map(open)
        .slice(0, cursor === undefined ? undefined : Number(cursor))
        .filter(({ label }) => !job.gone.has(label.run_id))
        .reverse();
      const items = left.slice(0, limit);
      return { items, next_cursor: left.length > limit ? items.at(-1).cursor : null };
    },
  };
  for (const tree of trees) await job.add(tree);
  return job;
}

/** Follows the cursors to the end. */
export async function pagesOf(fetchPage) {
  const pages = [];
  let cursor: string | undefined;
  do {
    const page = await fetchPage(cursor);
    pages.push(page.items);
    cursor = page.next_cursor;
  } while (cursor !== null);
  return pages;
}

export function manyFiles(count, pathOf) {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [pathOf(index), ""]));
}
