/** Everything in a bucket under one prefix, by whole keys. */
interface KeyRange {
  list(cursor: string | undefined): Promise<{ objects: { key: string }[]; cursor?: string }>;
  delete(keys: string[]): Promise<void>;
}

/** `TargetStore.removeFolder` for buckets: a page of keys in each call. */
export async function removeByPrefix(lastKey: string, range: KeyRange): Promise<boolean> {
  let cursor: string | undefined;
  let hasLast = false;
  do {
    const page = await range.list(cursor);
    const others = page.objects.map(({ key }) => key).filter((key) => key !== lastKey);
    hasLast ||= others.length < page.objects.length;
    await range.delete(others);
    cursor = page.cursor;
    // A page may be empty and still not the last, so only one that made progress ends the call.
    if (cursor !== undefined && others.length > 0) return false;
  } while (cursor !== undefined);
  if (hasLast) await range.delete([lastKey]);
  return true;
}
