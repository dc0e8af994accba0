import type { ReactNode } from "react";
import { filterProblems } from "../../../core/plan/filesystems.ts";
import type { Filesystems } from "../../../core/plan/schema.ts";
import { SelectField, TextField } from "../../ui/fields.tsx";
import { type Keyed, keyed, Rows } from "../../ui/rows.tsx";

interface PathFilter {
  path: string;
  verdict: "include" | "exclude";
}
export type PathFilters = Keyed<PathFilter>[];

const VERDICTS = { exclude: "Leave out", include: "Back up" };

export function rowsOfFilters(filters: Filesystems): PathFilters {
  return keyed<PathFilter>(
    Object.entries(filters).map(([path, included]) => ({ path, verdict: included ? "include" : "exclude" })),
  );
}

export function filtersOfRows(rows: PathFilters): Filesystems {
  return Object.fromEntries(rows.map(({ path, verdict }) => [path, verdict === "include"]));
}

/** A record cannot hold a path twice, so the hub would never learn of the first. */
export function hasRepeatedPath(rows: PathFilters): boolean {
  return new Set(rows.map(({ path }) => path)).size < rows.length;
}

export function PathFilterFields({
  rows,
  onChange,
}: {
  rows: PathFilters;
  onChange: (rows: PathFilters) => void;
}): ReactNode {
  const problems = filterProblems(filtersOfRows(rows));
  const problemOf = (path: string | undefined): string | undefined =>
    problems.find((problem) => problem.path[0] === path)?.message;
  const errorOf = (path: string, index: number): string | undefined => {
    if (path === "") return undefined;
    return rows.findIndex((row) => row.path === path) < index
      ? "Another filter has this path."
      : problemOf(path);
  };
  return (
    <div className="field">
      {rows.length > 0 && (
        <>
          <h3>Path filters</h3>
          <p className="field-hint">
            Paths start inside the source, and <code>&lt;</code> alone is all of it. The most specific path
            wins. Without <code>&lt;</code>, naming a folder to back up leaves out the rest.
          </p>
        </>
      )}
      <Rows<PathFilter>
        noun="path filter"
        rows={rows}
        blank={{ path: "", verdict: "exclude" }}
        most={200}
        onChange={onChange}
      >
        {({ path, verdict }, change, index) => (
          <>
            <SelectField
              label="Action"
              options={VERDICTS}
              value={verdict}
              onChange={(chosen) => change({ verdict: chosen })}
            />
            <TextField
              label="Path"
              className="mono wide"
              required
              spellCheck={false}
              error={errorOf(path, index)}
              value={path}
              onChange={(typed) => change({ path: typed })}
            />
          </>
        )}
      </Rows>
      {problemOf(undefined) && <p className="field-error">{problemOf(undefined)}</p>}
    </div>
  );
}
