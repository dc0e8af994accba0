import type { targetRoutes } from "../../core/api/routes/targets.ts";
import { HOSTED_TARGET_ID, HUB_NODE_ID } from "../../core/api/schemas/snapshots.ts";
import {
  type Target,
  type TargetCredentials,
  type TargetLocation,
  targetLocation,
} from "../../core/api/schemas/targets.ts";
import { encodeCursor } from "../../core/cursor.ts";
import { HoldfastError, hasCode, messageOf } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import { failureKind } from "../../core/stores/store.ts";
import type { Catalog } from "../catalog/catalog.ts";
import type { TargetRow } from "../catalog/schema/nodes.ts";
import type { Env } from "../env.ts";
import type { Handlers } from "../http/handlers.ts";
import { sealCredentials, unsealCredentials } from "../targets/credentials.ts";
import { addressGuard, openTarget } from "../targets/open.ts";

const HOSTED: Target = {
  id: HOSTED_TARGET_ID,
  name: "hosted",
  type: "hosted",
  node_id: null,
  location: null,
  created_by: null,
  created_at: null,
};

const CREDENTIALS: Record<TargetLocation["type"], (keyof TargetCredentials)[]> = {
  local_dir: [],
  webdav: ["username", "password"],
  s3: ["access_key", "secret_key"],
};

/** The hosted store's place in a list. No row has an empty name, so all of them follow it. */
const AFTER_HOSTED = encodeCursor([""]);

export const targetHandlers: Handlers<typeof targetRoutes> = {
  async listTargets({ catalog, query }) {
    const first = query.cursor ? [] : [HOSTED];
    const limit = query.limit - first.length;
    if (limit === 0) return { items: first, next_cursor: AFTER_HOSTED };
    const page = await catalog.targets.list({ ...query, limit });
    return { ...page, items: [...first, ...page.items.map(present)] };
  },

  async createTarget({ catalog, caller, clock, env, body }) {
    const location = targetLocation.parse(body);
    const node_id = body.node_id && body.node_id !== HUB_NODE_ID ? body.node_id : null;
    if (node_id === null) await checkHubCanOwn(env, location);
    else await catalog.nodes.get(node_id);
    const id = newId(clock.now());
    const sealed_credentials =
      body.type === "local_dir" ? null : seal(env, { id, location }, body as TargetCredentials);
    return present(
      await catalog.targets.create(caller, { id, name: body.name, node_id, location, sealed_credentials }),
    );
  },

  getTarget: async ({ catalog, params }) =>
    params.target_id === HOSTED_TARGET_ID ? HOSTED : present(await catalog.targets.get(params.target_id)),

  async updateTarget({ catalog, caller, env, params, body: { name, ...given } }) {
    const row = await changeable(catalog, params.target_id);
    const fields = Object.keys(given) as (keyof TargetCredentials)[];
    const foreign = fields.find((field) => !CREDENTIALS[row.location.type].includes(field));
    if (foreign) throw invalid(foreign, `a ${row.location.type} target has none`);
    let sealed_credentials: string | undefined;
    if (fields.length > 0) {
      const earlier = unsealCredentials(env.HUB_SECRET, row.id, row.sealed_credentials ?? "");
      sealed_credentials = seal(env, row, { ...earlier, ...given });
    }
    await catalog.targets.update(caller, row, { name, sealed_credentials });
    return present(await catalog.targets.get(row.id));
  },

  async deleteTarget({ catalog, caller, params }) {
    await catalog.targets.remove(caller, await changeable(catalog, params.target_id));
    return { ok: true };
  },

  async testTarget({ catalog, caller, clock, env, params: { target_id } }) {
    if (target_id !== HOSTED_TARGET_ID) await catalog.targets.get(target_id);
    // A folder of its own, so that the test meets neither a job nor another test.
    const owner = { organization_id: caller.organizationId, job_id: `holdfast-test-${newId(clock.now())}` };
    try {
      await (await openTarget(env, owner, target_id)).probe();
      return { ok: true, error_kind: null, message: "Wrote, read back and deleted a test file." };
    } catch (error) {
      if (!(error instanceof HoldfastError)) throw error;
      const error_kind = hasCode(error, "node_offline") ? "network" : failureKind(error);
      return { ok: false, error_kind, message: error.message };
    }
  },
};

function present({ id, name, node_id, location, created_by, created_at }: TargetRow): Target {
  return { id, name, type: location.type, node_id, location, created_by, created_at };
}

async function changeable(catalog: Catalog, id: string): Promise<TargetRow> {
  if (id === HOSTED_TARGET_ID) throw new HoldfastError("conflict", "The hosted target is built in.");
  return catalog.targets.get(id);
}

async function checkHubCanOwn(env: Env, location: TargetLocation): Promise<void> {
  if (location.type === "local_dir") throw invalid("node_id", "must name the node that has the disk");
  const [field, url] = location.type === "s3" ? ["endpoint", location.endpoint] : ["url", location.url];
  await addressGuard(env)?.(url).catch((error: unknown) => {
    throw invalid(field, messageOf(error));
  });
}

function seal(
  env: Env,
  { id, location }: Pick<TargetRow, "id" | "location">,
  given: TargetCredentials,
): string {
  const credentials: TargetCredentials = {};
  for (const field of CREDENTIALS[location.type]) {
    if (given[field] === undefined) throw invalid(field, "is required, as the saved one cannot be unsealed");
    credentials[field] = given[field];
  }
  return sealCredentials(env.HUB_SECRET, id, credentials);
}

function invalid(field: string, problem: string): HoldfastError {
  return new HoldfastError("invalid_request", `${field}: ${problem}`);
}
