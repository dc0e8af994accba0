import { type Command, InvalidArgumentError } from "commander";
import type { Api } from "../../core/api/client.ts";
import type { OrganizationDeletion } from "../../core/api/schemas/limits.ts";
import { HoldfastError, hasCode } from "../../core/errors.ts";
import { parseSize } from "../../core/limits.ts";
import { describeObstacles, describeRemainder } from "../../core/organization-deletion.ts";
import { formatBytes } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { examples, name } from "../flags.ts";
import { fields, formatTime } from "../terminal/format.ts";

const POLL_MS = 1000;

interface DeleteFlags {
  confirm: string;
  force?: boolean;
  leaveUnreachable?: boolean;
  wait?: boolean;
}

export function defineOrganization(program: Command, context: Context): void {
  const organization = program
    .command("organization")
    .description("show the organization's use and limits, lower its quota, or delete it")
    .addHelpText(
      "after",
      examples(
        "holdfast organization quota 200GB",
        'holdfast organization delete --confirm "Example Ltd" --wait',
      ),
    );
  organization
    .command("show", { isDefault: true })
    .description("show its use, its limits and how far a deletion has come (the default)")
    .action(() => show(context.connect().api, context));
  organization
    .command("quota")
    .description("set a storage quota below the operator's")
    .argument("<size|none>", "such as 200GB; none leaves only the operator's", quota)
    .action(async (size: number | "none") => {
      const { api } = context.connect();
      await api.setQuota({ body: { quota_bytes: size === "none" ? null : size } });
      await show(api, context);
    });
  organization
    .command("delete")
    .description("delete every job through the queue, and then the organization")
    .requiredOption("--confirm <name>", "the organization's name", name)
    .option("--force", "also delete snapshots that are pinned or being read")
    .option("--leave-unreachable", "do not wait for targets that are offline or failing; their data stays")
    .option("--wait", "return when the organization is gone")
    .action((flags: DeleteFlags) => remove(flags, context));
  organization
    .command("keep")
    .description("cancel its deletion; what is already deleted stays so")
    .action(async () => {
      const state = await context.connect().api.cancelOrganizationDeletion();
      await context.output.result(state, () => ["The organization is not being deleted."]);
    });
}

function quota(text: string): number | "none" {
  const size = text === "none" ? text : parseSize(text);
  if (size === undefined) throw new InvalidArgumentError("Expected a size such as 200GB or 1TiB, or none.");
  return size;
}

async function show(api: Api, { output }: Context): Promise<void> {
  const [{ id, name }, limits, { deletion }] = await Promise.all([
    api.getOrganization(),
    api.getLimits(),
    api.getOrganizationDeletion(),
  ]);
  const size = (bytes: number | null): string => (bytes === null ? "none" : formatBytes(bytes));
  await output.result({ id, name, ...limits, deletion }, () => [
    ...fields([
      ["Name", name],
      ["Id", id],
      ["Hosted storage", size(limits.hosted_bytes)],
      ["Quota", size(limits.quota_bytes)],
      ["Operator's quota", size(limits.operator_quota_bytes)],
      ["Requests a minute", limits.requests_per_minute ?? "no limit"],
    ]),
    ...(deletion ? ["", ...describe(deletion)] : []),
  ]);
}

async function remove(
  { confirm, force, leaveUnreachable, wait }: DeleteFlags,
  context: Context,
): Promise<void> {
  const { api } = context.connect();
  const state = await api.deleteOrganization({
    body: { confirm, force, leave_unreachable: leaveUnreachable },
  });
  if (!wait) return context.output.result(state, () => (state.deletion ? describe(state.deletion) : []));
  await waitUntilGone(api, context);
  await context.output.result({ organization_id: state.organization_id, deleted: true }, () => [
    "The organization is deleted.",
  ]);
}

async function waitUntilGone(api: Api, { output, clock, signal }: Context): Promise<void> {
  const said = new Set<string>();
  for (; ; await clock.sleep(POLL_MS, signal)) {
    const state = await api.getOrganizationDeletion().catch((error: unknown) => {
      if (!hasCode(error, "unauthenticated")) throw error;
      // A token that was revoked or has expired says nothing of the organization.
      if (error.details?.is_unknown !== true) throw error;
    });
    if (!state) return;
    if (!state.deletion) throw new HoldfastError("cancelled", "Someone cancelled the deletion.");
    for (const wait of waitsOf(state.deletion)) {
      if (!said.has(wait)) output.note(wait);
      said.add(wait);
    }
    output.status(describeRemainder(state.deletion));
  }
}

function describe(deletion: OrganizationDeletion): string[] {
  return [
    `The organization is being deleted, as ${deletion.requested_by} asked.`,
    describeRemainder(deletion),
    ...waitsOf(deletion),
  ];
}

function waitsOf(deletion: OrganizationDeletion): string[] {
  const { not_before_at } = deletion;
  const undo = not_before_at === null ? [] : [`The last undo window ends at ${formatTime(not_before_at)}.`];
  return [...undo, ...describeObstacles(deletion)];
}
