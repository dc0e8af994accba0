import { pathOfQuery } from "../../../core/browse/entries.ts";
import "./files.css";
import { useInfiniteQuery } from "@tanstack/react-query";
import { Link, useSearch } from "@tanstack/react-router";
import { ChevronRight, Download, FolderOpen, Search } from "lucide-react";
import { Fragment, type ReactNode, useMemo } from "react";
import { type ByteString, ROOT_PATH, splitPath, toBase64Url, toText } from "../../../core/names.ts";
import { formatCount } from "../../../core/units.ts";
import { useJob } from "../../api/jobs.ts";
import { contentsKey } from "../../keys/keyring.ts";
import { contentsFor } from "../../transfer/contents/contents.ts";
import { Notice } from "../../ui/notice.tsx";
import { EmptyState, Loaded } from "../../ui/states.tsx";
import { UserText } from "../../ui/text.tsx";
import { KeyGate } from "../encryption/gate.tsx";
import { useSnapshot } from "./context.ts";
import { DownloadControl } from "./download.tsx";
import { Listing } from "./listing.tsx";
import { queryOfPath, type SnapshotParams } from "./paths.ts";
import { placeOfPath, usePlace } from "./place.ts";

export function FilesPage(): ReactNode {
  return (
    <KeyGate>
      <Files />
    </KeyGate>
  );
}

function Files(): ReactNode {
  const { job_id, run_id, caveat, source_bytes } = useSnapshot();
  const params = { job_id, run_id };
  const path = pathOfQuery(usePlace(useSearch({ from: "/app/jobs/$job_id/snapshots/$run_id/" })));
  const query = useInfiniteQuery({
    queryKey: [...contentsKey(job_id), "entries", params, path],
    queryFn: ({ pageParam: cursor, signal }) =>
      contentsFor(job_id).listEntries({
        params,
        query: { ...queryOfPath(path), cursor, limit: 1000 },
        signal,
      }),
    initialPageParam: undefined as string | undefined,
    getNextPageParam: (page) => page.next_cursor,
    // A snapshot never changes.
    staleTime: "static",
    structuralSharing: false,
  });
  const entries = useMemo(() => query.data?.pages.flatMap((page) => page.items), [query.data]);
  const isFolder = entries !== undefined && entries[0]?.raw_path !== toBase64Url(path);
  const canFetchMore = query.hasNextPage && !query.isFetching && !query.error;

  return (
    <>
      <div className="row">
        <Crumbs params={params} path={path} />
        <Link to="/jobs/$job_id/find" params={{ job_id }} search={{ run_id }} className="button">
          <Search />
          Find a name
        </Link>
        {isFolder && (
          <DownloadControl
            kind="dir"
            runId={run_id}
            path={path}
            bytes={query.hasNextPage ? source_bytes : entries.reduce((sum, { size }) => sum + size, 0)}
            className="button"
          >
            <Download />
            Download as zip
          </DownloadControl>
        )}
      </div>
      <Loaded query={{ ...query, data: entries, refetch: query.data ? query.fetchNextPage : query.refetch }}>
        {(loaded) =>
          loaded.length === 0 ? (
            <EmptyState icon={FolderOpen} title="This folder is empty" />
          ) : (
            <>
              <Listing
                key={`${run_id}/${path}`}
                params={params}
                entries={loaded}
                complete={!query.hasNextPage}
                onNearEnd={canFetchMore ? query.fetchNextPage : undefined}
              />
              <p className="field-hint">
                {formatCount(loaded.length, "entry", "entries")}
                {query.hasNextPage && " so far. Scroll for more."}
              </p>
            </>
          )
        }
      </Loaded>
      {caveat && (
        <Notice>
          <UserText>{caveat}</UserText>
        </Notice>
      )}
    </>
  );
}

function Crumbs({ params, path }: { params: SnapshotParams; path: ByteString }): ReactNode {
  const job = useJob();
  const names = splitPath(path);
  const link = (to: ByteString, text: string): ReactNode => (
    <Link
      to="/jobs/$job_id/snapshots/$run_id"
      params={params}
      {...placeOfPath(job, to)}
      activeOptions={{ exact: true, includeHash: true }}
      resetScroll={false}
    >
      <UserText>{text}</UserText>
    </Link>
  );
  return (
    <nav className="crumbs" aria-label="Folder">
      {link(ROOT_PATH, "All files")}
      {names.map((name, index) => {
        const to = names.slice(0, index + 1).join("/") as ByteString;
        return (
          <Fragment key={to}>
            <ChevronRight />
            {link(to, toText(name))}
          </Fragment>
        );
      })}
    </nav>
  );
}
