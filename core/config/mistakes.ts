import { HoldfastError } from "../errors.ts";

const MAX_LISTED = 50;

export type Path = readonly PropertyKey[];

export interface Mistake {
  line: number;
  message: string;
}

/** `details.problems` lists them in the file's order, each with its line. */
export function refuseFile(fileName: string, mistakes: readonly Mistake[]): HoldfastError {
  const sorted = mistakes.toSorted((a, b) => a.line - b.line);
  const all = [...new Set(sorted.map(({ line, message }) => `${fileName}, line ${line}: ${message}`))];
  const line = sorted[0]?.line ?? 1;
  const message =
    all.length === 1 ? all.join("") : `${fileName} has ${all.length} mistakes, the first on line ${line}.`;
  return new HoldfastError("invalid_request", message, {
    details: { line, problems: all.slice(0, MAX_LISTED) },
  });
}
