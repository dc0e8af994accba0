import "./rows.css";
import { Plus, X } from "lucide-react";
import type { ReactNode } from "react";
import { Button, IconButton } from "./button.tsx";

/** `key` keeps the focus in a row while another is removed. */
export type Keyed<Row> = Row & { key: number };

export function keyed<Row>(rows: readonly Row[]): Keyed<Row>[] {
  return rows.map((row, key) => ({ ...row, key }));
}

interface RowsProps<Row> {
  /** Of one row, in lower case. */
  noun: string;
  rows: Keyed<Row>[];
  /** What a new row starts as. */
  blank: Row;
  least?: number;
  most: number;
  onChange: (rows: Keyed<Row>[]) => void;
  children: (row: Row, change: (fields: Partial<Row>) => void, index: number) => ReactNode;
}

/** A form's list of like things, which a person adds to and removes from. */
export function Rows<Row>({
  noun,
  rows,
  blank,
  least = 0,
  most,
  onChange,
  children,
}: RowsProps<Row>): ReactNode {
  const add = (): void => onChange([...rows, { ...blank, key: (rows.at(-1)?.key ?? 0) + 1 }]);
  return (
    <div className="rows">
      {rows.map((row, index) => (
        <fieldset key={row.key} aria-label={`${noun} ${index + 1}`}>
          <div>{children(row, (fields) => onChange(rows.with(index, { ...row, ...fields })), index)}</div>
          {rows.length > least && (
            <IconButton
              icon={X}
              label={`Remove ${noun}`}
              onClick={() => onChange(rows.toSpliced(index, 1))}
            />
          )}
        </fieldset>
      ))}
      {rows.length < most && (
        <Button small icon={Plus} onClick={add}>
          Add a {noun}
        </Button>
      )}
    </div>
  );
}
