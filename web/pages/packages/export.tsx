import { useInfiniteQuery, useMutation, useQuery } from "@tanstack/react-query";
import { Download, FileArchive, Package } from "lucide-react";
import { type ReactNode, useState } from "react";
import { pathOf } from "../../../core/api/client.ts";
import { routes } from "../../../core/api/routes/index.ts";
import type { LastExport } from "../../../core/api/schemas/packages.ts";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { packageFileName } from "../../../core/package/info.ts";
import { useAction } from "../../api/action.ts";
import { api, POLL } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { startDownload } from "../../transfer/download/downloads.ts";
import { exportAgainst } from "../../transfer/packages/export.ts";
import { saveBlob } from "../../transfer/ui/save.ts";
import { Button } from "../../ui/button.tsx";
import { ChoiceField, SelectField } from "../../ui/fields.tsx";
import { FileButton } from "../../ui/file-button.tsx";
import { formatClockTime } from "../../ui/format.ts";
import { ErrorNotice, Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { EmptyState, Loaded } from "../../ui/states.tsx";
import { UserText } from "../../ui/text.tsx";
import { describeSnapshot } from "../snapshots/words.ts";
import { IndexHistory } from "./history.tsx";

const SNAPSHOTS_PER_PAGE = 200;

type Base = "last" | "none" | "earlier" | "file";

export function Export(): ReactNode {
  const job = useJob();
  const params = { job_id: job.id };
  const listed = useInfiniteQuery({
    queryKey: ["exportable snapshots", params],
    queryFn: ({ pageParam: cursor, signal }) =>
      api.listSnapshots({
        params,
        query: { status: ["present"], cursor, limit: SNAPSHOTS_PER_PAGE },
        signal,
      }),
    initialPageParam: undefined as string | undefined,
    getNextPageParam: (page) => page.next_cursor,
  });
  // The page is not told when a download ends.
  const exported = useQuery({
    queryKey: ["last export", params],
    queryFn: ({ signal }) => api.getLastExport({ params, signal }),
    refetchInterval: POLL.idle,
  });
  const older = listed.hasNextPage && (
    <Button small busy={listed.isFetchingNextPage} onClick={() => listed.fetchNextPage()}>
      List older snapshots
    </Button>
  );
  return (
    <Loaded query={listed}>
      {({ pages }) => {
        const [newest, ...others] = pages.flatMap(({ items }) => items);
        if (!newest) {
          return (
            <EmptyState icon={Package} title="Nothing to export yet">
              Once this job has a snapshot, you can download it here as a package of your own.
            </EmptyState>
          );
        }
        return (
          <>
            <Card
              title="Export a package"
              description="A zip that you hold yourself. It restores without a hub, and goes back into any hub."
              actions={older}
            >
              <Loaded query={exported}>
                {({ last }) => <ExportForm snapshots={[newest, ...others]} last={last} />}
              </Loaded>
            </Card>
            {!job.encryption && <IndexHistory />}
          </>
        );
      }}
    </Loaded>
  );
}

/** `snapshots` are newest first. */
function ExportForm({ snapshots, last }: LastExport & { snapshots: [Snapshot, ...Snapshot[]] }): ReactNode {
  const job = useJob();
  const [runId, setRunId] = useState<string>();
  const [wantedBase, setBase] = useState<Base>();
  const [earlierId, setEarlierId] = useState<string>();
  const [file, setFile] = useState<File>();
  const snapshot = snapshots.find(({ run_id }) => run_id === runId) ?? snapshots[0];
  const params = { job_id: snapshot.job_id, run_id: snapshot.run_id };
  const earlier = snapshots.slice(snapshots.indexOf(snapshot) + 1);
  const earlierBase = earlier.find(({ run_id }) => run_id === earlierId) ?? earlier[0];
  const isLast = last?.run_id === snapshot.run_id;
  const lastBase = last && !isLast && last.time_at <= snapshot.ended_at ? last : undefined;

  const sent = job.encryption ? "Nothing of it is sent." : "Only its index is sent.";
  const options = {
    ...(lastBase?.restorable && {
      last: {
        label: "The last export",
        hint: `Only what changed since ${packageFileName(lastBase.time_at)}, of ${formatClockTime(lastBase.time_at)}.`,
      },
    }),
    none: { label: "None", hint: "A full package, which needs no other." },
    ...(earlierBase && { earlier: { label: "An earlier snapshot", hint: "Only what that snapshot lacks." } }),
    file: {
      label: "A package or index of mine",
      hint:
        lastBase && !lastBase.restorable
          ? `The snapshot that was exported last is deleted. Pick its package, ${packageFileName(lastBase.time_at)}. ${sent}`
          : `${sent} This works after its snapshot was deleted.`,
    },
  };
  const usual = !lastBase ? "none" : lastBase.restorable ? "last" : "file";
  const base = wantedBase && wantedBase in options ? wantedBase : usual;
  const query = {
    base: base === "last" ? last?.run_id : base === "earlier" ? earlierBase?.run_id : undefined,
  };
  const download = useAction(async (picked: File) =>
    saveBlob(await exportAgainst(picked, params), packageFileName(snapshot.ended_at)),
  );
  const makeHere = useMutation({
    mutationFn: () =>
      startDownload({
        jobId: job.id,
        runId: snapshot.run_id,
        wanted: { kind: "package", jobName: job.name, base: base === "file" ? file : query.base },
        name: packageFileName(snapshot.ended_at),
        bytes: snapshot.source_bytes,
      }),
  });
  return (
    <div className="form package-form">
      <SelectField
        label="Snapshot"
        hint={isLast && "This is the one that was exported last."}
        options={optionsOf(snapshots)}
        value={snapshot.run_id}
        onChange={setRunId}
      />
      <ChoiceField<Base> legend="Base" options={options} value={base} onChange={setBase} />
      {base === "earlier" && earlierBase && (
        <SelectField
          label="Base snapshot"
          options={optionsOf(earlier)}
          value={earlierBase.run_id}
          onChange={setEarlierId}
        />
      )}
      {base === "file" && (
        <div className="row">
          <FileButton
            icon={FileArchive}
            onFiles={([picked]) => {
              download.reset();
              setFile(picked ?? file);
            }}
          >
            Pick a package or index
          </FileButton>
          {file && <UserText>{file.name}</UserText>}
        </div>
      )}
      {base !== "none" && <Notice>Keep the earlier packages too: this one needs them to be restored.</Notice>}
      {job.encryption && (
        <Notice tone="warn" title="The package is not encrypted">
          This tab makes it, and reads all of the snapshot and of a base snapshot to do so.
        </Notice>
      )}
      {base === "file" && <ErrorNotice error={download.error} />}
      <div className="row">
        {base === "file" || job.encryption ? (
          <Button
            variant="primary"
            icon={Download}
            disabled={base === "file" && !file}
            busy={download.isPending || makeHere.isPending}
            onClick={() => (job.encryption ? makeHere.mutate() : file && download.mutate(file))}
          >
            Download package
          </Button>
        ) : (
          <a className="button primary" download href={pathOf(routes.exportPackage, { params, query })}>
            <Download />
            Download package
          </a>
        )}
      </div>
    </div>
  );
}

function optionsOf(snapshots: Snapshot[]): Record<string, string> {
  return Object.fromEntries(snapshots.map((each) => [each.run_id, describeSnapshot(each)]));
}
