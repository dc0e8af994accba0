import { HoldfastError } from "../errors.ts";
import { parseDuration } from "../schedule/duration.ts";
import { DAY } from "../time.ts";

const MAX_BUCKETS = 10_000;
const MAX_YEARS = 1000;
const TERM = /^(\d+) ?x ?(\w+) ?(?:\( ?keep ?= ?(\d+|all) ?\))?$/;

/** Equal buckets in a row, such as `24x1h`. Ages are seconds back from the grid's youngest snapshot. */
export interface GridTerm {
  text: string;
  fromAge: number;
  /** Exclusive: an age on an edge falls in the older bucket. */
  toAge: number;
  bucketSeconds: number;
  bucketsBefore: number;
  /** Infinity for `keep=all`. */
  keep: number;
}

/** Reads a grid such as `1x1h(keep=all) | 24x1h | 35x1d`, or throws `invalid_request`. */
export function parseGrid(grid: string): GridTerm[] {
  let age = 0;
  let buckets = 0;
  return grid.split("|").map((part) => {
    const text = part.trim().replace(/\s+/g, " ");
    const { count, bucketSeconds, keep } = parseTerm(text);
    const term = {
      text,
      fromAge: age,
      toAge: age + count * bucketSeconds,
      bucketSeconds,
      bucketsBefore: buckets,
      keep,
    };
    age = term.toAge;
    buckets += count;
    if (buckets > MAX_BUCKETS) throw badGrid(`A grid has at most ${MAX_BUCKETS} buckets.`);
    if (age > MAX_YEARS * 366 * DAY) throw badGrid(`A grid spans at most ${MAX_YEARS} years.`);
    return term;
  });
}

function parseTerm(text: string): { count: number; bucketSeconds: number; keep: number } {
  const quoted = JSON.stringify(text);
  const [, count, length = "", keep = "1"] = TERM.exec(text) ?? [];
  const bucketSeconds = parseDuration(length);
  if (bucketSeconds === null) {
    throw badGrid(
      `${quoted} is not a grid term. Write terms such as 24x1h or 1x1d(keep=all), with units s, m, h, d or w, and join them with |.`,
    );
  }
  const term = { count: Number(count), bucketSeconds, keep: keep === "all" ? Infinity : Number(keep) };
  if (Object.values(term).includes(0))
    throw badGrid(`Each number in the grid term ${quoted} must be at least 1.`);
  return term;
}

function badGrid(message: string): HoldfastError {
  return new HoldfastError("invalid_request", message);
}
