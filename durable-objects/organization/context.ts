import type { Tenant } from "../../worker/catalog/database.ts";
import type { Env } from "../../worker/env.ts";

/** What the steps of a deletion work with. Each keeps its place in `kv`, so a crash only repeats one. */
export interface Context {
  env: Env;
  tenant: Tenant;
  kv: SyncKvStorage;
}

/** Each takes a few calls, which keeps a step far below the limit on subrequests. */
export const OBJECTS_PER_STEP = 50;
export const OBJECTS_AT_ONCE = 5;

export function entriesOf<Value>({ kv }: Context, prefix: string, after = ""): [id: string, value: Value][] {
  const entries = kv.list<Value>({ prefix, startAfter: prefix + after, limit: OBJECTS_PER_STEP });
  return Array.from(entries, ([key, value]) => [key.slice(prefix.length), value]);
}
