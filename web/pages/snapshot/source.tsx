import { skipToken, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { sourceOf } from "../../../core/crypto/seal.ts";
import { useJobKey } from "../../keys/hooks.ts";
import { contentsKey } from "../../keys/keyring.ts";
import { Source } from "../runs/status.tsx";

/** An encrypted snapshot's has its path only while the job is unlocked. */
export function SnapshotSource({
  snapshot,
}: {
  snapshot: Pick<Snapshot, "job_id" | "run_id" | "root" | "seal" | "source">;
}): ReactNode {
  const key = useJobKey();
  const { data, error } = useQuery({
    queryKey: [...contentsKey(snapshot.job_id), "source", snapshot.run_id, key?.id],
    queryFn: key && snapshot.seal ? () => sourceOf(snapshot, key) : skipToken,
    staleTime: "static",
  });
  if (error) return <span className="field-error">Not authentic</span>;
  const source = data ?? snapshot.source;
  return source && <Source source={source} />;
}
