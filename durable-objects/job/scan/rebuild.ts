import type { KeyFile } from "../../../core/api/schemas/keys.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import type { Context } from "../context.ts";
import type { JobRecord } from "../schema.ts";
import { takeKeyFileIfNewer } from "../targets/key-files.ts";

/** Lets the job be scanned on a target that its settings may not name. */
export function noteRebuild(
  context: Context,
  targetId: string,
  targets: JobRecord["targets"],
  actor: Actor,
  keyFile: KeyFile | undefined,
): void {
  const { records } = context;
  takeKeyFileIfNewer(context, keyFile);
  records.updateJob({ targets: { ...targets, ...records.job().targets } });
  records.audit(actor, "job.rebuild", { subject: targetId });
}
