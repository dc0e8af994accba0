import { skipToken, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { MAX_REPORTED_SKIPS } from "../../../core/api/constants.ts";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { useJobKey } from "../../keys/hooks.ts";
import { contentsKey } from "../../keys/keyring.ts";
import { findDamage } from "../../transfer/contents/contents.ts";
import { ScrollList } from "../../ui/scroll-list.tsx";
import { Loaded } from "../../ui/states.tsx";
import { UserText } from "../../ui/text.tsx";

/** `paths` may be only the first of `count`. */
export function DamagedPaths({ paths, count }: { paths: string[]; count: number }): ReactNode {
  if (paths.length === 0) return null;
  return (
    <ScrollList label="Damaged files and folders">
      {[...new Set(paths)].map((path) => (
        <li key={path}>
          <code>
            <UserText>{path || "."}</UserText>
          </code>
        </li>
      ))}
      {count > paths.length && <li className="muted">and {count - paths.length} more</li>}
    </ScrollList>
  );
}

/** The hub cannot name them, so this tab works them out. */
export function EncryptedDamage({ snapshot, targetId }: { snapshot: Snapshot; targetId: string }): ReactNode {
  const { job_id, run_id: runId, verified_at, restorable } = snapshot;
  const key = useJobKey();
  const query = useQuery({
    queryKey: [...contentsKey(job_id), "damage", runId, targetId, verified_at, key?.id],
    queryFn: key && restorable ? () => findDamage(job_id, key, { runId, targetId }) : skipToken,
    // It walks the whole snapshot: once for each visit, and for each verification.
    staleTime: "static",
    gcTime: 0,
  });
  if (!restorable) return null;
  if (!key) return <p className="muted">To see which files, unlock the job under Files.</p>;
  return (
    <Loaded query={query}>
      {(paths) => <DamagedPaths paths={paths.slice(0, MAX_REPORTED_SKIPS)} count={paths.length} />}
    </Loaded>
  );
}
