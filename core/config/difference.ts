import { isRecord } from "../json.ts";

/** `from` is absent for a setting that is added, and `to` for one that is removed. */
export interface Difference {
  field: string;
  from?: unknown;
  to?: unknown;
}

/** The items of these lists are matched by a field, so that their order makes no difference. */
const KEY_OF_LIST = new Map([
  ["snapmgmt.tiers", "name"],
  ["replicas", "target"],
]);

/** What differs between two descriptions of a job. */
export function differences(from: unknown, to: unknown, field = ""): Difference[] {
  const [before, after] = [keyed(from, field), keyed(to, field)];
  if (!isRecord(before) || !isRecord(after))
    return JSON.stringify(from) === JSON.stringify(to) ? [] : [{ field, from, to }];
  const [olds, news] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  return [...new Set([...news.keys(), ...olds.keys()])].flatMap((key) => {
    const step = /^[\w-]+$/.test(key) ? key : JSON.stringify(key);
    return differences(olds.get(key), news.get(key), field === "" ? step : `${field}.${step}`);
  });
}

function keyed(value: unknown, field: string): unknown {
  const key = KEY_OF_LIST.get(field);
  if (key === undefined) return value;
  const items = Array.isArray(value) ? value.filter(isRecord) : [];
  return Object.fromEntries(items.map(({ [key]: name, ...rest }) => [name, rest]));
}
