import type { Snapmgmt } from "../plan/schema.ts";
import { type Draft, olderPart } from "./draft.ts";

/** The snapshot management that a file asks for, in the newer shape or the older. */
export function snapmgmtOf(draft: Draft): Snapmgmt {
  const before = draft.before.snapmgmt;
  const given = draft.entry.snapmgmt ?? {};
  const { value: older, at } = olderPart(draft, "snapshotting");
  const implied = given.tiers ? "tiered" : older || given.schedule !== undefined ? "plain" : before.type;
  const type = given.type === "pre-snapmgmt" ? "plain" : (given.type ?? implied);
  const prefixBefore = "prefix" in before ? before.prefix : null;
  const prefix = given.prefix === undefined ? prefixBefore : given.prefix;

  if (older && (type !== "plain" || given.schedule !== undefined))
    draft.refuse(at, "snapmgmt already says when snapshots are taken. Give one of the two");
  if (given.tiers && type === "plain") draft.refuse(["snapmgmt", "tiers"], "Tiers need the type tiered");
  if (given.schedule && type === "tiered")
    draft.refuse(["snapmgmt", "schedule"], "Each tier has its own cron");

  if (type === "ondemand" || type === "manual") {
    const unused = (["prefix", "schedule", "tiers"] as const).filter((field) => given[field]);
    for (const field of unused)
      draft.note(`snapmgmt.${field} is not stored, since the type ${type} schedules nothing.`);
    return { type };
  }
  if (type === "tiered") {
    const tiersBefore = before.type === "tiered" ? before.tiers : [];
    const tiers = given.tiers?.map((tier) => {
      const keep = tiersBefore.find(({ name }) => name === tier.name)?.keep;
      return { ...tier, keep: { local: 0, remote: 0, ...keep, ...tier.keep } };
    });
    for (const { name } of tiersBefore.filter((old) => tiers?.every((tier) => tier.name !== old.name)))
      draft.note(`The snapshots of the tier ${name} will stay until you delete them, since that tier goes.`);
    return { type, prefix, tiers: tiers ?? tiersBefore };
  }

  if (!older) {
    const scheduleBefore = before.type === "plain" ? before.schedule : null;
    return { type, schedule: given.schedule === undefined ? scheduleBefore : given.schedule, prefix };
  }
  if (older.type === "manual") return { type, schedule: null, prefix };
  const schedule = older.type === "periodic" ? older.interval : older.cron;
  return { type, schedule, prefix: older.prefix === undefined ? prefix : older.prefix };
}
