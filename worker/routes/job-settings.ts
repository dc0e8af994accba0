import type { KeyFile } from "../../core/api/schemas/keys.ts";
import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import { HoldfastError } from "../../core/errors.ts";
import { type Placement, placementProblems } from "../../core/plan/placement.ts";
import type { Catalog } from "../catalog/catalog.ts";
import type { JobTarget } from "../catalog/schema/records.ts";
import { hostedTarget, type JobOwner } from "../storage/hosted-store.ts";
import { describeTarget } from "../targets/open.ts";

type JobTargets = Record<string, JobTarget>;

/** Refuses a source, target or replica that cannot work, and describes the targets for the job's object. */
export async function checkPlacement(
  catalog: Catalog,
  owner: JobOwner,
  placement: Placement & { targets?: JobTargets; encryption?: KeyFile | null },
): Promise<JobTargets> {
  const { source, target_id, format, replicas } = placement;
  if (source) await catalog.nodes.get(source.node_id);
  const targets: JobTargets = {};
  for (const { target_id: id } of [{ target_id }, ...replicas]) {
    const row = id === HOSTED_TARGET_ID ? undefined : await catalog.targets.get(id);
    targets[id] = row
      ? { node_id: row.node_id, description: describeTarget(row, owner.job_id) }
      : { node_id: null, description: hostedTarget(owner) };
  }
  const [problem] = placementProblems({ ...placement, encrypted: Boolean(placement.encryption) }, (id) =>
    Boolean(targets[id]?.node_id),
  );
  if (problem) throw refusal(`${problem.path.join(".")}: ${problem.message}`);
  const own = targets[target_id];
  if (
    format === "volume_v1" &&
    (own?.description.type !== "s3" || !source || own.node_id !== source.node_id)
  ) {
    throw refusal("format: volume_v1 needs a source on a node, and an S3 target that this node owns");
  }
  checkApart(targets, placement.targets ?? {});
  return targets;
}

/** Two copies in one folder would be deleted together. An earlier target counts, as it may still hold some. */
function checkApart(targets: JobTargets, earlier: JobTargets): void {
  const placeOf = ({ node_id, description }: JobTarget): string =>
    `${description.type === "local_dir" ? node_id : ""} ${description.location}`;
  for (const [id, target] of Object.entries(targets)) {
    const twin = Object.entries({ ...earlier, ...targets }).find(
      ([otherId, other]) => otherId !== id && placeOf(other) === placeOf(target),
    );
    if (!twin) continue;
    const [name, otherName] = [target, twin[1]].map(({ description }) => JSON.stringify(description.name));
    throw refusal(`The targets ${name} and ${otherName} are the same place, so one job cannot use both.`);
  }
}

function refusal(message: string): HoldfastError {
  return new HoldfastError("invalid_request", message);
}
