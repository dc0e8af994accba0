import type { Command } from "commander";
import type { Node, NodeSettings } from "../../core/api/schemas/nodes.ts";
import { HoldfastError } from "../../core/errors.ts";
import { formatBytes } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { examples, integer, name, rate } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { findNode } from "../hub/find-named.ts";
import { formatTime, table } from "../terminal/format.ts";

interface SettingFlags {
  rename?: string;
  maxConcurrentDeletes?: number;
  bandwidthLimit?: number | "none";
}

export function defineNodes(program: Command, context: Context): void {
  const nodes = program
    .command("nodes")
    .description("list, add, change and revoke the machines that run an agent")
    .addHelpText(
      "after",
      examples(
        "holdfast nodes add nas",
        "holdfast nodes set nas --bandwidth-limit 10M",
        "holdfast nodes revoke nas",
      ),
    );
  nodes
    .command("list", { isDefault: true })
    .description("list nodes (the default)")
    .action(async () => {
      const { api } = context.connect();
      const items = await collect((query) => api.listNodes({ query }));
      await context.output.list(items, "There is no node. `holdfast nodes add NAME` creates one.", () =>
        describe(items),
      );
    });

  const onNode = (command: string, description: string): Command =>
    nodes.command(command).description(description).argument("<name>", "the node's name", name);
  withSettings(onNode("add", "create a node, and show how to start its agent")).action(
    async (node: string, flags: SettingFlags) => {
      const { api } = context.connect();
      await showToken(await api.createNode({ body: { name: node, ...settingsOf(flags) } }), api.url, context);
    },
  );
  withSettings(onNode("set", "change a node's name or limits"))
    .option("--rename <name>", "give the node another name", name)
    .action(async (node: string, flags: SettingFlags) => {
      const body = { name: flags.rename, ...settingsOf(flags) };
      if (Object.values(body).every((value) => value === undefined))
        throw new HoldfastError("usage", "Give a setting to change. See --help.");
      const { api } = context.connect();
      const changed = await api.updateNode({ params: { node_id: (await findNode(api, node)).id }, body });
      await context.output.result(changed, () => describe([changed]));
    });
  onNode("token", "make a new enrolment token, as for a machine that was rebuilt").action(
    async (node: string) => {
      const { api } = context.connect();
      const params = { node_id: (await findNode(api, node)).id };
      await showToken(await api.renewEnrollment({ params }), api.url, context);
    },
  );
  onNode("revoke", "shut a node out for good; its targets become unreachable").action(
    async (node: string) => {
      const { api } = context.connect();
      const revoked = await api.revokeNode({ params: { node_id: (await findNode(api, node)).id } });
      await context.output.result(revoked, () => [`Revoked the node ${revoked.name}.`]);
    },
  );
}

function withSettings(command: Command): Command {
  return command
    .option("--max-concurrent-deletes <n>", "deletes at once, across jobs (at first 2)", integer(1))
    .option("--bandwidth-limit <rate|none>", "bytes a second, such as 500k or 10M", (text) =>
      text === "none" ? text : rate(text),
    );
}

function settingsOf({ maxConcurrentDeletes, bandwidthLimit }: SettingFlags): Partial<NodeSettings> {
  return {
    max_concurrent_deletes: maxConcurrentDeletes,
    bandwidth_limit: bandwidthLimit === "none" ? null : bandwidthLimit,
  };
}

function showToken(
  node: Node & { enrollment_token: string },
  url: string,
  { output }: Context,
): Promise<void> {
  return output.result(node, () => [
    `On the machine ${node.name}, run this before ${formatTime(node.enrollment_expires_at)}:`,
    `  holdfast agent --url ${url} --enroll ${node.enrollment_token} --allow DIR`,
  ]);
}

function describe(nodes: Node[]): string[] {
  return table(
    ["NAME", "STATE", "HOST", "VERSION", "LAST SEEN", "DELETES>", "LIMIT>", "ALLOWED"],
    nodes.map((node) => [
      node.name,
      node.status,
      node.hostname,
      node.version,
      formatTime(node.last_seen_at),
      node.max_concurrent_deletes,
      node.bandwidth_limit === null ? null : `${formatBytes(node.bandwidth_limit)}/s`,
      node.allowed_dirs.join(", ") || null,
    ]),
  );
}
