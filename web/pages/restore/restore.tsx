import { useQuery } from "@tanstack/react-query";
import { Link, useParams, useSearch } from "@tanstack/react-router";
import { ArrowLeft } from "lucide-react";
import type { ReactNode } from "react";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { pathOfQuery } from "../../../core/browse/entries.ts";
import { type ByteString, fromBase64Url, toText } from "../../../core/names.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { api } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { contentsKey } from "../../keys/keyring.ts";
import { contentsFor } from "../../transfer/contents/contents.ts";
import { formatDateTime } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { Loaded } from "../../ui/states.tsx";
import { UserText } from "../../ui/text.tsx";
import { KeyGate } from "../encryption/gate.tsx";
import { SnapshotContext } from "../snapshot/context.ts";
import { queryOfPath } from "../snapshot/paths.ts";
import { placeOfPath, usePlace } from "../snapshot/place.ts";
import { isInDoubt } from "../snapshots/words.ts";
import { Ways } from "./ways.tsx";

const ROUTE = "/app/jobs/$job_id/snapshots/$run_id/restore";

export function RestorePage(): ReactNode {
  return (
    <KeyGate>
      <Restore />
    </KeyGate>
  );
}

function Restore(): ReactNode {
  const { job_id, run_id } = useParams({ from: ROUTE });
  const search = usePlace(useSearch({ from: ROUTE }));
  const query = useQuery({
    queryKey: [...contentsKey(job_id), "restore origin", run_id, search],
    async queryFn({ signal }) {
      const from = pathOfQuery(search);
      const snapshot = await api.getSnapshot({ params: { job_id, run_id }, signal });
      const params = { job_id, run_id: snapshot.run_id };
      const [first] = (
        await contentsFor(job_id).listEntries({ params, query: { ...queryOfPath(from), limit: 1 }, signal })
      ).items;
      // A path that is no folder lists as itself.
      return { snapshot, from, kind: first && fromBase64Url(first.raw_path) === from ? first.kind : "dir" };
    },
  });
  return (
    <Loaded query={query}>
      {({ snapshot, from, kind }) => (
        <SnapshotContext value={snapshot}>
          <Heading snapshot={snapshot} from={from} />
          {isInDoubt(snapshot) && (
            <Notice tone="warn" title={`This snapshot is ${snapshot.quality}`}>
              <UserText>{snapshot.quality_reason ?? ""}</UserText>
            </Notice>
          )}
          <Ways key={`${snapshot.run_id}/${from}`} from={from} kind={kind} />
        </SnapshotContext>
      )}
    </Loaded>
  );
}

function Heading({ snapshot, from }: { snapshot: Snapshot; from: ByteString }): ReactNode {
  const job = useJob();
  const { job_id, run_id, name, ended_at, source_files, source_bytes } = snapshot;
  return (
    <div className="page-header">
      <div>
        <h2 className="large">Restore {from === "" ? "everything" : <UserText>{toText(from)}</UserText>}</h2>
        <p className="muted">
          From the snapshot {name && <UserText>{`${name} `}</UserText>}of {formatDateTime(ended_at)}
          {from === "" && ` · ${formatCount(source_files, "file")} · ${formatBytes(source_bytes)}`}
        </p>
      </div>
      <Link
        to="/jobs/$job_id/snapshots/$run_id"
        params={{ job_id, run_id }}
        {...placeOfPath(job, from)}
        className="button"
      >
        <ArrowLeft />
        Browse files
      </Link>
    </div>
  );
}
