import type { LogEvent } from "../../core/api/schemas/events.ts";
import { formatTime, table } from "./format.ts";

export function eventTable(events: readonly LogEvent[]): string[] {
  return table(
    ["#>", "TIME", "LEVEL", "KIND", "MESSAGE"],
    events.map((event) => [event.seq, formatTime(event.created_at), event.level, event.kind, event.message]),
  );
}
