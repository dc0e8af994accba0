import { type ReactNode, useState } from "react";
import type { Paths } from "../../../core/backup/preview.ts";
import { toText } from "../../../core/names.ts";
import { formatBytes } from "../../../core/units.ts";
import { formatNumber } from "../../ui/format.ts";
import { ScrollList } from "../../ui/scroll-list.tsx";
import { Segments } from "../../ui/segments.tsx";
import { Pager, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";

const PAGE_SIZE = 100;

interface Row {
  path: string;
  size?: number;
  message?: string;
}

/** `total` counts also those that `rows` do not name. */
export function PathList({
  label,
  rows,
  total = rows.length,
}: {
  label: string;
  rows: Row[];
  total?: number;
}): ReactNode {
  const [wanted, setWanted] = useState(1);
  const last = Math.max(1, Math.ceil(rows.length / PAGE_SIZE));
  const number = Math.min(wanted, last);
  return (
    <>
      <ScrollList key={number} label={label}>
        {rows.slice((number - 1) * PAGE_SIZE, number * PAGE_SIZE).map(({ path, size, message }, index) => (
          // biome-ignore lint/suspicious/noArrayIndexKey: names that are not Unicode can read the same
          <li key={index}>
            <span>
              <UserText>{path || "The folder itself"}</UserText>
              {message && <Sub>{message.charAt(0).toUpperCase() + message.slice(1)}</Sub>}
            </span>
            {size ? <span className="muted">{formatBytes(size)}</span> : null}
          </li>
        ))}
        {number === last && total > rows.length && (
          <li>
            <Sub>and {formatNumber(total - rows.length)} more</Sub>
          </li>
        )}
      </ScrollList>
      <Pager
        label={label}
        number={number}
        previous={number > 1 ? () => setWanted(number - 1) : undefined}
        next={number < last ? () => setWanted(number + 1) : undefined}
      />
    </>
  );
}

/** Lists by their titles, one at a time. Empty ones are left out. */
export function PathLists({ lists }: { lists: Record<string, Paths> }): ReactNode {
  const [wanted, setWanted] = useState<string>();
  const filled = Object.entries(lists).filter(([, { count }]) => count > 0);
  const [title, shown] = filled.find(([name]) => name === wanted) ?? filled[0] ?? [];
  if (title === undefined || !shown) return null;
  const options = Object.fromEntries(
    filled.map(([name, { count }]) => [name, `${name} (${formatNumber(count)})`]),
  );
  const rows = shown.examples.map(({ path, size }) => ({ path: toText(path), size }));
  return (
    <>
      {filled.length > 1 ? (
        <Segments label="Kind of change" options={options} value={title} onChange={setWanted} />
      ) : (
        <h3>{options[title]}</h3>
      )}
      <PathList key={title} label={title} rows={rows} total={shown.count} />
    </>
  );
}
