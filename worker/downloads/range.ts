import { HoldfastError } from "../../core/errors.ts";

/** The bytes from `start` up to `end`. Nothing for a header that is absent, malformed or asks for several ranges. */
export function parseRange(header: string | null, size: number): { start: number; end: number } | undefined {
  const [, first = "", last = ""] = /^bytes=(\d*)-(\d*)$/i.exec(header?.trim() ?? "") ?? [];
  if (first === "" && last === "") return undefined;
  if (first !== "" && last !== "" && Number(last) < Number(first)) return undefined;
  const start = first === "" ? Math.max(0, size - Number(last)) : Number(first);
  if (start >= size) {
    const message = `The range lies beyond the end, which is at ${size} bytes.`;
    throw new HoldfastError("range_not_satisfiable", message, { details: { size } });
  }
  return { start, end: first === "" || last === "" ? size : Math.min(size, Number(last) + 1) };
}
