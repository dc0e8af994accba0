import type { JobSettings } from "../api/schemas/jobs.ts";
import { HOSTED_TARGET_ID } from "../api/schemas/snapshots.ts";

const ABSOLUTE_PATH = /^(?:\/|[A-Za-z]:[\\/]|\\\\)[^\0]*$/;

export type Placement = Pick<JobSettings, "source" | "target_id" | "format" | "replicas"> & {
  encrypted?: boolean;
};

/** Why a job's source, target and replicas cannot work together. `isOnNode` says if a node owns a target. */
export function placementProblems(
  { source, target_id, format, replicas, encrypted }: Placement,
  isOnNode: (targetId: string) => boolean,
): { path: (string | number)[]; message: string }[] {
  const problems = [];
  if (source && !ABSOLUTE_PATH.test(source.path))
    problems.push({ path: ["source", "path"], message: "must be an absolute path on the node" });
  for (const [index, use] of [{ target_id, format }, ...replicas].entries()) {
    const at = index === 0 ? [] : ["replicas", index - 1];
    if (use.target_id === HOSTED_TARGET_ID && use.format !== "chunked_v1")
      problems.push({ path: [...at, "format"], message: "the hosted store takes only chunked_v1" });
    else if (encrypted && use.format !== "chunked_v1")
      problems.push({ path: [...at, "format"], message: "an encrypted job takes only chunked_v1" });
    if (index === 0) continue;
    if (use.format === "volume_v1" || format === "volume_v1")
      problems.push({
        path: [...at, "format"],
        message: "a volume archive is neither replicated nor a replica",
      });
    if (use.target_id === target_id)
      problems.push({ path: [...at, "target_id"], message: "is the job's own target" });
    const hasAgent = source !== null || isOnNode(target_id) || isOnNode(use.target_id);
    if (!hasAgent && (format !== "chunked_v1" || use.format !== "chunked_v1")) {
      const message = `copying ${format} to ${use.format} takes an agent, so the source or one of the two targets must be on a node`;
      problems.push({ path: [...at, "format"], message });
    }
  }
  return problems;
}
