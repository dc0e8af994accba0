import type { MouseEvent, ReactNode } from "react";
import type { Paged } from "../api/paging.ts";
import { Button } from "./button.tsx";
import { Loaded } from "./states.tsx";

export interface Column<Item> {
  title: string;
  cell: (item: Item) => ReactNode;
  /** On a phone, `select`, `main` and `actions` head the row's card, the other cells get their title, and `wide` ones a line of their own. */
  kind?: "select" | "main" | "number" | "wide" | "actions";
  /** Shown in place of the title. */
  header?: ReactNode;
}

export interface TableProps<Item> {
  label: string;
  /** `false` leaves a column out. */
  columns: (Column<Item> | false)[];
  items: readonly Item[];
  keyOf: (item: Item) => string;
  stateOf?: (item: Item) => "selected" | "subdued" | undefined;
}

export function Table<Item>({ label, columns, items, keyOf, stateOf }: TableProps<Item>): ReactNode {
  const shown = columns.filter((column) => column !== false);
  return (
    <div className="table-frame">
      <table className="table" aria-label={label}>
        <thead>
          <tr>
            {shown.map(({ title, kind, header }) => (
              <th key={title} scope="col" data-kind={kind}>
                {header ?? (
                  <span className={kind === "actions" ? "visually-hidden" : undefined}>{title}</span>
                )}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item) => (
            <tr key={keyOf(item)} data-state={stateOf?.(item)}>
              {shown.map(({ title, kind, cell }) => (
                <td key={title} data-kind={kind} data-title={title}>
                  {cell(item)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

type PagedTableProps<Item> = Omit<TableProps<Item>, "items"> & { paged: Paged<Item>; empty: ReactNode };

export function PagedTable<Item>({ paged, empty, ...table }: PagedTableProps<Item>): ReactNode {
  return (
    <>
      <Loaded query={paged.query}>
        {({ items }) => (items.length > 0 ? <Table {...table} items={items} /> : empty)}
      </Loaded>
      <Pager label={table.label} {...paged} />
    </>
  );
}

export function Pager({
  label,
  number,
  previous,
  next,
}: Omit<Paged<unknown>, "query"> & { label: string }): ReactNode {
  if (!previous && !next) return null;
  const turn =
    (to: (() => void) | undefined) =>
    (event: MouseEvent): void => {
      to?.();
      // The list stands just before its pager, and a new page is read from its top.
      const list = event.currentTarget.parentElement?.previousElementSibling;
      if (list && list.getBoundingClientRect().top < 0) list.scrollIntoView();
    };
  return (
    <nav className="pager" aria-label={`Pages of ${label}`}>
      <Button small disabled={!previous} onClick={turn(previous)}>
        Previous
      </Button>
      <span aria-live="polite">Page {number}</span>
      <Button small disabled={!next} onClick={turn(next)}>
        Next
      </Button>
    </nav>
  );
}

/** A cell's second line. */
export function Sub({ children }: { children: ReactNode }): ReactNode {
  return <span className="sub">{children}</span>;
}
