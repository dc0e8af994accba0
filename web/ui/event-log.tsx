import "./event-log.css";
import { type ReactNode, useEffect } from "react";
import type { LogEvent } from "../../core/api/schemas/events.ts";
import { type FetchPage, usePaged } from "../api/paging.ts";
import { formatClockTime } from "./format.ts";
import { Loaded } from "./states.tsx";
import { Pager, Sub } from "./table.tsx";
import { UserText } from "./text.tsx";

const TONES = { info: "good", warn: "warn", error: "bad" };

interface EventLogProps {
  /** Tells this log from others. */
  name: object;
  /** The state of the run or task. The log is fetched when it changes, so that the two agree. */
  state: string;
  busy: boolean;
  fetchPage: FetchPage<LogEvent>;
}

export function EventLog({ name, state, busy, fetchPage }: EventLogProps): ReactNode {
  const paged = usePaged({ key: ["events", name], fetchPage, isBusy: () => busy, pageSize: 200 });
  const { refetch } = paged.query;
  useEffect(() => {
    if (state) void refetch({ cancelRefetch: false });
  }, [state, refetch]);

  return (
    <section className="stack" aria-label="Events">
      <h3>Events</h3>
      <Loaded query={paged.query}>
        {({ items }) =>
          items.length === 0 ? (
            <p className="muted">Nothing has happened yet.</p>
          ) : (
            <ol className="events">
              {items.map(({ seq, level, kind, message, created_at, fields }) => (
                <li key={seq} data-tone={TONES[level]}>
                  <UserText>{message}</UserText>
                  <Sub>
                    #{seq} · {formatClockTime(created_at)} · {level === "info" ? kind : `${kind} (${level})`}
                  </Sub>
                  <FieldList fields={fields} />
                </li>
              ))}
            </ol>
          )
        }
      </Loaded>
      <Pager label="events" {...paged} />
    </section>
  );
}

/** The machine-readable part of a log line. */
export function FieldList({ fields }: { fields: Record<string, unknown> }): ReactNode {
  const pairs = Object.entries(fields).filter(([, value]) => value !== null);
  if (pairs.length === 0) return null;
  const show = (name: string, value: unknown): string =>
    JSON.stringify(name.endsWith("_at") && typeof value === "number" ? formatClockTime(value) : value);
  return (
    <Sub>
      <code>
        <UserText>{pairs.map(([name, value]) => `${name}=${show(name, value)}`).join(" ")}</UserText>
      </code>
    </Sub>
  );
}
