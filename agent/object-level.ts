import { isAbsolute, resolve } from "node:path";
import { Option } from "commander";

import { HoldfastError } from "../core/errors.ts";
import { adaptTo, type ObjectLevel } from "../core/levels/levels.ts";
import { fromText } from "../core/names.ts";
import type { PlanOptions } from "../core/restore/plan.ts";
import type { Context } from "./context.ts";
import { integer } from "./flags.ts";
import { confirm } from "./terminal/prompt.ts";

export interface ObjectLevelFlags {
  objectLevel?: ObjectLevel;
}

export const OBJECT_LEVELS = `
Object levels (without one, everything is kept as it is, under the chosen destination):
  1  content alone: no times, owners, modes or links
  2  also times, owners and links; an absolute link into the original folder is repointed
  3  also modes
  4  everything, at the original path`;

export const IMPORT_LEVELS = `${OBJECT_LEVELS}
At levels 1 to 3 entries get new ids, which are translated in metadata and text; --json gives the map.`;

export function objectLevelOption(): Option {
  return new Option("--object-level <1..4>", "how much of each entry is kept").argParser(integer(1, 4));
}

/** Where a restore goes, and how its entries change on the way. Level 4 shows the original path and asks first. */
export async function aimRestore(
  flags: ObjectLevelFlags & { to?: string; dryRun?: boolean; yes?: boolean },
  originalPath: string | null | undefined,
  { output, signal }: Context,
): Promise<{ folder: string; adapt?: PlanOptions["adapt"] }> {
  const { objectLevel, dryRun, yes } = flags;
  const original = originalPath && isAbsolute(originalPath) ? originalPath : undefined;
  if (objectLevel !== 4) {
    const to = destinationOf(flags);
    const relocation =
      original === undefined ? undefined : { from: fromText(original), to: fromText(resolve(to)) };
    return { folder: to, adapt: objectLevel && adaptTo(objectLevel, relocation) };
  }
  if (!original)
    throw new HoldfastError(
      "usage",
      "This snapshot does not record an absolute path, so it has no original one. Use --to without --object-level.",
    );
  const instead = flags.to !== undefined && resolve(flags.to) !== original ? `, not to ${flags.to}` : "";
  output.note(`Object level 4 restores to the original path ${original}${instead}.`);
  if (!dryRun && !yes && !(await confirm("Write there?", signal))) {
    throw new HoldfastError("cancelled", "Nothing was restored. Answer yes, or pass --yes.");
  }
  return { folder: original };
}

export function destinationOf({ to }: { to?: string }): string {
  if (to === undefined)
    throw new HoldfastError("usage", "Give --to, the folder to restore into. See --help.");
  return to;
}
