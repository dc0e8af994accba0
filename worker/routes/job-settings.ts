import type { JobSettings } from "../../core/api/schemas/jobs.ts";
import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import { HoldfastError } from "../../core/errors.ts";
import type { Catalog } from "../catalog/catalog.ts";
import type { JobTarget } from "../catalog/schema/records.ts";
import { hostedTarget, type JobOwner } from "../storage/hosted-store.ts";
import { describeTarget } from "../targets/open.ts";

type Placement = Pick<JobSettings, "source" | "target_id" | "format" | "replicas">;

const ABSOLUTE_PATH = /^(?:\/|[A-Za-z]:[\\/]|\\\\)/;

/** Refuses a source, target or replica that cannot work, and describes the targets for the job's object. */
export async function checkPlacement(
  catalog: Catalog,
  owner: JobOwner,
  { source, target_id, format, replicas }: Placement,
): Promise<Record<string, JobTarget>> {
  if (source) {
    await catalog.nodes.get(source.node_id);
    if (!ABSOLUTE_PATH.test(source.path) || source.path.includes("\0"))
      throw refusal("source.path: must be an absolute path on the node");
  }
  const targets: Record<string, JobTarget> = {};
  for (const [index, use] of [{ target_id, format }, ...replicas].entries()) {
    const field = index === 0 ? "" : `replicas.${index - 1}.`;
    if (index > 0 && use.target_id === target_id) throw refusal(`${field}target_id: is the job's own target`);
    if (use.target_id !== HOSTED_TARGET_ID) {
      const row = await catalog.targets.get(use.target_id);
      targets[use.target_id] = { node_id: row.node_id, description: describeTarget(row, owner.job_id) };
    } else if (use.format === "chunked_v1") {
      targets[HOSTED_TARGET_ID] = { node_id: null, description: hostedTarget(owner) };
    } else {
      throw refusal(`${field}format: the hosted store takes only chunked_v1`);
    }
    if (use.format === "volume_v1" || format === "volume_v1") {
      const target = targets[use.target_id];
      if (index > 0) throw refusal(`${field}format: a volume archive is neither replicated nor a replica`);
      if (target?.description.type !== "s3" || !source || target.node_id !== source.node_id) {
        throw refusal("format: volume_v1 needs a source on a node, and an S3 target that this node owns");
      }
    }
    const hasNode = Boolean(source ?? targets[target_id]?.node_id ?? targets[use.target_id]?.node_id);
    if (index > 0 && !hasNode && (format !== "chunked_v1" || use.format !== "chunked_v1")) {
      throw refusal(
        `${field}format: copying ${format} to ${use.format} takes an agent, so the source or one of the two targets must be on a node`,
      );
    }
  }
  return targets;
}

function refusal(message: string): HoldfastError {
  return new HoldfastError("invalid_request", message);
}
