import { type ReactNode, useState } from "react";
import { Pager, Table, type TableProps } from "./table.tsx";

interface LongTableProps<Item> extends TableProps<Item> {
  pageSize?: number;
}

/** Pages through items that are all in memory. */
export function LongTable<Item>({ items, pageSize = 50, ...table }: LongTableProps<Item>): ReactNode {
  const [wanted, setWanted] = useState(1);
  const last = Math.max(1, Math.ceil(items.length / pageSize));
  const number = Math.min(wanted, last);
  return (
    <>
      <Table {...table} items={items.slice((number - 1) * pageSize, number * pageSize)} />
      <Pager
        label={table.label}
        number={number}
        previous={number > 1 ? () => setWanted(number - 1) : undefined}
        next={number < last ? () => setWanted(number + 1) : undefined}
      />
    </>
  );
}
