import { getRouteApi } from "@tanstack/react-router";
import { Search, SearchX } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { ApiMatch } from "../../../core/api/schemas/entries.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { useJob } from "../../api/jobs.ts";
import { contentsKey } from "../../keys/keyring.ts";
import { contentsFor } from "../../transfer/contents/contents.ts";
import { Button } from "../../ui/button.tsx";
import { CheckField, TextField } from "../../ui/fields.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { EmptyState } from "../../ui/states.tsx";
import type { Column } from "../../ui/table.tsx";
import { KeyGate } from "../encryption/gate.tsx";
import { EntryActions, EntryPath, SnapshotLink } from "../snapshot/entry.tsx";
import { placeOf, usePlace } from "../snapshot/place.ts";
import { ScanTable } from "../snapshot/scan.tsx";

const route = getRouteApi("/app/jobs/$job_id/find");

const COLUMNS: Column<ApiMatch>[] = [
  {
    title: "Path",
    kind: "main",
    cell: ({ entry, snapshot }) => <EntryPath entry={entry} runId={snapshot.run_id} />,
  },
  { title: "Size", kind: "number", cell: ({ entry }) => formatBytes(entry.size) },
  { title: "Modified", cell: ({ entry }) => entry.modified_at !== null && formatDateTime(entry.modified_at) },
  { title: "Snapshot", kind: "wide", cell: ({ snapshot }) => <SnapshotLink snapshot={snapshot} /> },
  {
    title: "Actions",
    kind: "actions",
    cell: ({ entry, snapshot }) => <EntryActions entry={entry} runId={snapshot.run_id} />,
  },
];

function summaryOf(matches: ApiMatch[]): string {
  const snapshots = new Set(matches.map(({ snapshot }) => snapshot.run_id)).size;
  return `${formatCount(matches.length, "match", "matches")} in ${formatCount(snapshots, "snapshot")}`;
}

export function FindPage(): ReactNode {
  return (
    <KeyGate>
      <Find />
    </KeyGate>
  );
}

function Find(): ReactNode {
  const job_id = useJob().id;
  const search = usePlace(route.useSearch());
  const query = {
    pattern: search.pattern,
    regex: search.regex === "true",
    run_id: search.run_id || undefined,
  };
  return (
    <>
      <FindForm />
      {query.pattern ? (
        <ScanTable<ApiMatch>
          key={JSON.stringify(query)}
          label="Matches"
          queryKey={[...contentsKey(job_id), "find", query]}
          fetchPage={(page, signal) =>
            contentsFor(job_id).findEntries({ params: { job_id }, query: { ...page, ...query }, signal })
          }
          columns={COLUMNS}
          keyOf={({ snapshot, entry }) => `${snapshot.run_id}/${entry.raw_path}`}
          summary={summaryOf}
          empty={
            <EmptyState icon={SearchX} title="Nothing has that name">
              Try a shorter part of it.
            </EmptyState>
          }
        />
      ) : (
        <EmptyState
          icon={Search}
          title={query.run_id ? "Find a file in this snapshot" : "Find a file in any snapshot"}
        >
          Type part of a name, or a pattern such as <code>*.xlsx</code>. The newest snapshots come first.
        </EmptyState>
      )}
    </>
  );
}

function FindForm(): ReactNode {
  const search = usePlace(route.useSearch());
  const job = useJob();
  const navigate = route.useNavigate();
  /** What the person has changed since the URL was last set. */
  const [edits, setEdits] = useState<typeof search>({});
  const draft = { ...search, ...edits };
  return (
    <form
      className="filters"
      onSubmit={async (event) => {
        event.preventDefault();
        await navigate(placeOf(job, draft));
        setEdits({});
      }}
    >
      <TextField
        label="Name"
        type="search"
        required
        maxLength={500}
        spellCheck={false}
        autoCapitalize="none"
        value={draft.pattern ?? ""}
        onChange={(pattern) => setEdits({ ...edits, pattern })}
      />
      <Button type="submit" variant="primary" icon={Search}>
        Find
      </Button>
      <CheckField
        label="Regular expression"
        checked={draft.regex === "true"}
        onChange={(on) => setEdits({ ...edits, regex: on ? "true" : undefined })}
      />
      {search.run_id && (
        <CheckField
          label="Only the chosen snapshot"
          checked={Boolean(draft.run_id)}
          onChange={(on) => setEdits({ ...edits, run_id: on ? search.run_id : undefined })}
        />
      )}
    </form>
  );
}
