import { DAY, HOUR, MINUTE } from "../../core/time.ts";
import { printable } from "./escape.ts";

export const NONE = "-";

/** In the local time zone, in a form that `--time`, `--from` and `--to` take back. */
export function formatTime(unixSeconds: number | null): string {
  if (unixSeconds === null) return NONE;
  const date = new Date(unixSeconds * 1000);
  const two = (value: number): string => String(value).padStart(2, "0");
  const day = `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())}`;
  return `${day} ${[date.getHours(), date.getMinutes(), date.getSeconds()].map(two).join(":")}`;
}

export function formatDuration(seconds: number): string {
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 2 * MINUTE) return `${Math.round(seconds)} s`;
  if (seconds < 2 * HOUR) return `${Math.round(seconds / MINUTE)} min`;
  return seconds < 2 * DAY ? `${(seconds / HOUR).toFixed(1)} h` : `${Math.round(seconds / DAY)} days`;
}

/** A heading that ends in `>` aligns its column to the right. */
export function table(headings: string[], rows: (string | number | null)[][]): string[] {
  const cells = [headings.map((heading) => heading.replace(/>$/, "")), ...rows].map((row) =>
    row.map((cell) => printable(String(cell ?? NONE))),
  );
  const widths = headings.map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  const pad = (cell: string, column: number): string => {
    const width = widths[column] ?? 0;
    if (headings[column]?.endsWith(">")) return cell.padStart(width);
    return column === headings.length - 1 ? cell : cell.padEnd(width);
  };
  return cells.map((row) => row.map(pad).join("  ").trimEnd());
}

/** Names and values, one pair on each line. */
export function fields(pairs: [string, string | number][]): string[] {
  const width = Math.max(...pairs.map(([name]) => name.length));
  return pairs.map(([name, value]) => `${name.padEnd(width)}  ${value}`);
}
