// A terabyte has 125,000 packs, so their listing is compared with the index a page at a time.

import { sha256Hex } from "../../../core/api/schemas/common.ts";
import { slices } from "../../../core/concurrency.ts";
import type { Listing } from "../../../core/stores/store.ts";
import { pagesOf } from "../../../core/stores/view.ts";
import type { TargetHandle } from "../../../core/targets/handle.ts";
import { BlockSet } from "../chunks/block-set.ts";
import type { Context } from "../context.ts";

/** A WebDAV server gives a whole folder as one page. */
const NAMES_PER_QUERY = 1000;

type Listed = Listing["objects"];

/** The hashes of the live packs that the target does not list. The caller confirms each absence. */
export async function unlistedPacks(
  context: Context,
  target: TargetHandle,
  targetId: string,
): Promise<string[]> {
  const listed = new BlockSet();
  for await (const { objects } of pagesOf(target, "packs"))
    listed.add(numbersOf(context, targetId, objects).values());
  const live = context.sql.exec(
    "select number, hash from packs where target_id = ? and state = 'live'",
    targetId,
  );
  const unlisted: string[] = [];
  for (const [number, hash] of live.raw<[number, string]>()) if (!listed.has(number)) unlisted.push(hash);
  return unlisted;
}

/** Those that are named like packs, and that the index does not know. */
export function newPacks(context: Context, targetId: string, listed: Listed): Listed {
  const known = numbersOf(context, targetId, listed);
  return listed.filter(({ name }) => !known.has(name) && sha256Hex.safeParse(name).success);
}

function numbersOf({ sql }: Context, targetId: string, listed: Listed): Map<string, number> {
  const query = "select hash, number from json_each(?) cross join packs on hash = value where +target_id = ?";
  return new Map(
    [...slices(listed, NAMES_PER_QUERY)].flatMap((some) => [
      ...sql.exec(query, JSON.stringify(some.map(({ name }) => name)), targetId).raw<[string, number]>(),
    ]),
  );
}
