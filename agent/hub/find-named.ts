import type { Api } from "../../core/api/client.ts";
import type { Webhook } from "../../core/api/schemas/alerts.ts";
import type { Node } from "../../core/api/schemas/nodes.ts";
import type { Target } from "../../core/api/schemas/targets.ts";
import { HoldfastError } from "../../core/errors.ts";
import { collect } from "./collect.ts";

/** By name or id, among those that are not revoked. */
export async function findNode(api: Api, name: string): Promise<Node> {
  const nodes = await collect((query) => api.listNodes({ query }));
  return pick(
    "node",
    nodes.filter((node) => node.revoked_at === null),
    name,
  );
}

/** By name or id. */
export async function findTarget(api: Api, name: string): Promise<Target> {
  return pick("target", await collect((query) => api.listTargets({ query })), name);
}

/** By name or id. */
export async function findWebhook(api: Api, name: string): Promise<Webhook> {
  return pick("webhook", await collect((query) => api.listWebhooks({ query })), name);
}

function pick<Item extends { id: string; name: string }>(kind: string, items: Item[], name: string): Item {
  const found = items.find((item) => item.name === name) ?? items.find((item) => item.id === name);
  if (found) return found;
  throw new HoldfastError(
    "not_found",
    `There is no ${kind} named ${JSON.stringify(name)}. \`holdfast ${kind}s\` lists them.`,
  );
}
