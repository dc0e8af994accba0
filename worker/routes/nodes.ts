import type { nodeRoutes } from "../../core/api/routes/nodes.ts";
import type { Node } from "../../core/api/schemas/nodes.ts";
import { mapLimited } from "../../core/concurrency.ts";
import { HoldfastError } from "../../core/errors.ts";
import { nodeObject } from "../../durable-objects/node/client.ts";
import { requireScope } from "../auth/caller.ts";
import { hashSecret, NODE_SECRET_PREFIX, newSecret } from "../auth/secrets.ts";
import type { NodeRow } from "../catalog/schema/nodes.ts";
import type { Env } from "../env.ts";
import type { Handlers } from "../http/handlers.ts";

const ENROLLMENT_PREFIX = "hfe";
const ASKED_AT_ONCE = 6;

export const nodeHandlers: Handlers<typeof nodeRoutes> = {
  async listNodes({ catalog, env, query }) {
    const page = await catalog.nodes.list(query);
    return { ...page, items: await mapLimited(page.items, ASKED_AT_ONCE, (row) => present(env, row)) };
  },

  async createNode({ catalog, caller, env, body }) {
    const enrollment_token = newSecret(ENROLLMENT_PREFIX);
    const row = await catalog.nodes.create(caller, body, hashSecret(enrollment_token));
    return { ...(await present(env, row)), enrollment_token };
  },

  getNode: async ({ catalog, env, params }) =>
    present(env, await catalog.nodes.getEvenIfRevoked(params.node_id)),

  async updateNode({ catalog, caller, env, params, body }) {
    const row = await catalog.nodes.get(params.node_id);
    await catalog.nodes.update(caller, row, body);
    await nodeObject(env, row.id).refresh();
    return present(env, await catalog.nodes.get(row.id));
  },

  async revokeNode({ catalog, caller, env, params }) {
    const row = await catalog.nodes.getEvenIfRevoked(params.node_id);
    await catalog.nodes.revoke(caller, row);
    await nodeObject(env, row.id).refresh();
    return present(env, await catalog.nodes.getEvenIfRevoked(row.id));
  },

  async renewEnrollment({ catalog, caller, env, params }) {
    const row = await catalog.nodes.get(params.node_id);
    // Whoever enrols is sent the credentials of the node's targets.
    if (row.enrolled_at !== null) requireScope(caller, "admin", "Enrolling a node again");
    const enrollment_token = newSecret(ENROLLMENT_PREFIX);
    await catalog.nodes.renewEnrollment(caller, row, hashSecret(enrollment_token));
    return { ...(await present(env, await catalog.nodes.get(row.id))), enrollment_token };
  },

  async enrollNode({ directory, env, body }) {
    const secret = newSecret(NODE_SECRET_PREFIX);
    const row = await directory.agents.enroll(hashSecret(body.enrollment_token), hashSecret(secret));
    if (!row) {
      throw new HoldfastError(
        "invalid_credentials",
        "The enrolment token was used, has expired or is not this hub's. Ask for a new one.",
      );
    }
    // The token is spent, so the secret must get out. An earlier agent is also dropped by the next hello.
    await nodeObject(env, row.id)
      .refresh()
      .catch(() => {});
    return { id: row.id, name: row.name, secret };
  },

  async openNodeSocket({ request, env, identity }) {
    if (request.headers.get("upgrade")?.toLowerCase() !== "websocket") {
      throw new HoldfastError(
        "invalid_request",
        "This route takes only a WebSocket. A proxy in front of the hub must pass on the Upgrade header.",
      );
    }
    return nodeObject(env, identity.caller.id).accept(identity.secretHash);
  },
};

async function present(env: Env, row: NodeRow): Promise<Node> {
  const { organization_id, secret_hash, enrollment_hash, user_id, ...shown } = row;
  const presence = await nodeObject(env, row.id).presence();
  const absent = row.enrolled_at === null ? "pending" : "offline";
  const status = row.revoked_at !== null ? "revoked" : presence.online ? "online" : absent;
  return { ...shown, ...presence, status };
}
