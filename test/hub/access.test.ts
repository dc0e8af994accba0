import { beforeAll, describe, expect, test } from "vitest";
import type { TestHub } from "../support/hub.ts";
import { hubForFile } from "../support/shared-hub.ts";
import { type Operation, readOperations, send } from "./operations.ts";
import { createTenant, sampleInput, type Tenant } from "./tenant.ts";

const PUBLIC = ["health", "openApi", "signUp", "signIn", "resetPassword", "inspectInvitation", "enrollNode"];
const NODES_ONLY = ["openNodeSocket"];
const ANY_TOKEN = [...PUBLIC, "getSession"];
const PEOPLE_ONLY = [
  "signOut",
  "switchOrganization",
  "changePassword",
  "acceptInvitation",
  "createOrganization",
];
const BACKUP = [
  ...["ensureJob", "startRun", "reportProgress", "lookUpChunks"],
  ...["holdBlocks", "uploadPack", "commitRun", "abortRun"],
  ...["logRunEvents", "finishRun", "announcePack", "indexPacks", "putRunObject"],
  ...["readRunObject", "importArchive", "reportVerification"],
];
const ADMIN = [
  ...["updateOrganization", "updateMember", "removeMember", "createResetLink"],
  ...["listInvitations", "createInvitation", "revokeInvitation", "listAudit"],
  ...["listWebhooks", "createWebhook", "updateWebhook", "deleteWebhook", "testWebhook", "listDeliveries"],
  ...["setQuota", "deleteOrganization", "cancelOrganizationDeletion", "changeKey"],
];
/** A reader may call these, and every GET that is not kept from it below. */
const READ_BESIDES_GET = [
  ...["previewRetention", "forecastRetention", "simulateRetention"],
  ...["takeLease", "releaseLease", "locateChunks", "checkPacks"],
  ...["exportFromIndex", "markExported", "findLacking", "offerIndex"],
];
const GET_KEPT_FROM_READ = ["listTokens", "readRunObject", ...ADMIN];
/** Open to a token with a job limit, although the path names no job. */
const ANY_JOB_TOKEN = [
  "listJobs",
  "ensureJob",
  "getUsageHistory",
  "listTasks",
  "simulateRetention",
  "getMetrics",
];

let hub: TestHub;
let operations: Operation[];
let victim: Tenant;
let other: Tenant;

beforeAll(async () => {
  hub = await hubForFile();
  operations = await readOperations(hub);
  victim = await createTenant(hub);
  other = await createTenant(hub);
});

const bearer = ({ token }) => ({ authorization: `Bearer ${token}` });
const namesOf = (wanted: (operation: Operation) => boolean) =>
  operations
    .filter(wanted)
    .map(({ name }) => name)
    .filter((name) => !NODES_ONLY.includes(name));
const allBut = (names: string[]) => namesOf(({ name }) => !names.includes(name));
const mayRead = ({ name, method }: Operation) =>
  method === "GET" ? !GET_KEPT_FROM_READ.includes(name) : READ_BESIDES_GET.includes(name);

/** An unknown query parameter stops a request after its access is settled and before it does anything. */
async function expectAdmittedOnlyTo(expected: string[], headers: object, ...refusals: number[]) {
  const admitted = [];
  for (const operation of operations) {
    const { status, text } = await send(hub, operation, {
      headers,
      params: victim.ids,
      query: { probe: "1" },
    });
    if (status === 400 || status === 411) admitted.push(operation.name);
    else expect(refusals, `${operation.name} answered ${text}`).toContain(status);
  }
  expect(admitted.sort()).toEqual([...new Set(expected)].sort());
}

test("a stranger, a made-up token and a revoked one reach only the public routes", async () => {
  const revoked = await victim.owner.token(["admin"]);
  await victim.owner.api.revokeToken({ params: { token_id: revoked.id } });
  for (const headers of [
    {},
    bearer({ token: "hf_made_up" }),
    { cookie: "holdfast_session=made_up" },
    bearer(revoked),
  ]) {
    await expectAdmittedOnlyTo(PUBLIC, headers, 401);
  }
});

test("a node without a run reaches only its socket", async () => {
  const { enrollment_token } = await victim.owner.api.createNode({ body: { name: "idle" } });
  const { secret } = await hub.api().enrollNode({ body: { enrollment_token } });
  await expectAdmittedOnlyTo([...PUBLIC, ...NODES_ONLY], bearer({ token: secret }), 403);
});

test("a cookie without an origin changes nothing", async () => {
  const safe = namesOf(({ method }) => method === "GET");
  await expectAdmittedOnlyTo([...PUBLIC, ...safe], { cookie: victim.owner.cookie }, 403);
});

describe("too small a scope is refused", () => {
  test.each([
    ["backup", () => [...ANY_TOKEN, ...BACKUP]],
    ["read", () => [...ANY_TOKEN, ...namesOf(mayRead)]],
    ["manage", () => allBut([...PEOPLE_ONLY, ...ADMIN])],
    ["admin", () => allBut(PEOPLE_ONLY)],
  ])("for a %s token", async (scope, expected) => {
    await expectAdmittedOnlyTo(expected(), bearer(await victim.owner.token([scope])), 403);
  });

  test.each([
    ["viewer", () => [...ANY_TOKEN, ...PEOPLE_ONLY, ...namesOf(mayRead)]],
    ["operator", () => allBut(ADMIN)],
  ])("for the role %s", async (role, expected) => {
    const { cookie } = await victim.owner.invite(role);
    await expectAdmittedOnlyTo(expected(), { cookie, origin: hub.url }, 403);
  });

  test("for a token that is limited to one job", async () => {
    const everywhere = [...ANY_TOKEN, ...ANY_JOB_TOKEN];
    const ofJob = namesOf(({ params }) => params.includes("job_id"));
    const limitedTo = async (job_id) => bearer(await victim.owner.token(["admin"], { job_id }));
    await expectAdmittedOnlyTo([...everywhere, ...ofJob], await limitedTo(victim.ids.job_id), 403);

    const second = await victim.owner.api.createJob({ body: { name: "second" } });
    const headers = await limitedTo(second.id);
    await expectAdmittedOnlyTo(everywhere, headers, 403, 404);
    for (const operation of operations.filter(({ name }) => ANY_JOB_TOKEN.includes(name))) {
      const { text } = await send(hub, operation, { headers, ...sampleInput(operation, victim) });
      expect(text, operation.name).not.toContain(victim.ids.job_id);
    }
  });
});

describe("another organization", () => {
  const asOwner = ({ owner }: Tenant) => ({ cookie: owner.cookie, origin: hub.url });

  /** These need an agent, an open run or a folder copy, and the victim has none. */
  const NOT_IN_VIEW = [...NODES_ONLY, "readRunObject", "readCopyObject"];

  /** Everything that the victim can read, which also shows that the ids are real. */
  async function victimsView() {
    const view = {};
    for (const operation of operations.filter(
      ({ name, method }) => method === "GET" && !NOT_IN_VIEW.includes(name),
    )) {
      const input = { headers: asOwner(victim), params: victim.ids, ...sampleInput(operation, victim) };
      const { status, text } = await send(hub, operation, input);
      expect(status, `${operation.name} answered ${text}`).toBe(200);
      // A package says when it was made.
      view[operation.name] = operation.name === "exportPackage" ? status : text;
    }
    return view;
  }

  test("finds none of the first one's ids, also under a job of its own, and changes nothing", async () => {
    const before = await victimsView();
    const callers = [asOwner(other), bearer(await other.owner.token(["admin"]))];
    for (const operation of operations.filter(({ params }) => params.length > 0)) {
      const hasInnerId = operation.params.includes("job_id") && operation.params.length > 1;
      const attempts = [victim.ids, ...(hasInnerId ? [{ ...victim.ids, job_id: other.ids.job_id }] : [])];
      for (const [headers, params] of callers.flatMap((caller) => attempts.map((ids) => [caller, ids]))) {
        const { status, text } = await send(hub, operation, {
          headers,
          params,
          ...sampleInput(operation, victim),
        });
        expect.soft(status, `${operation.name} answered ${text}`).toBe(404);
      }
    }
    expect(await victimsView()).toEqual(before);
  });

  test("learns and changes nothing by naming those ids in a query or a body", async () => {
    const before = await victimsView();
    const { job_id, run_id } = victim.ids;
    const own = { job_id: other.ids.job_id, run_id: other.ids.run_id };
    const secrets = [
      victim.owner.email,
      victim.owner.organizationId,
      victim.fileName,
      ...Object.values(victim.ids),
    ];
    for (const operation of operations.filter(({ method }) => method === "GET")) {
      const { query } = sampleInput(operation, victim);
      const filters = Object.entries({ job_id, run_id }).filter(([name]) => operation.query.includes(name));
      for (const filter of [{}, Object.fromEntries(filters)]) {
        const input = { headers: asOwner(other), params: other.ids, query: { ...query, ...filter } };
        const { status, text } = await send(hub, operation, input);
        const echoed = Object.values(input.query);
        const hidden = secrets.filter((secret) => status === 200 || !echoed.includes(secret));
        expect
          .soft(
            hidden.filter((secret) => text.includes(secret)),
            operation.name,
          )
          .toEqual([]);
      }
    }

    const { api } = other.owner;
    const notFound = { code: "not_found" };
    await expect(api.createToken({ body: { name: "a", scopes: ["read"], job_id } })).rejects.toMatchObject(
      notFound,
    );
    await expect(api.diffSnapshots({ params: own, query: { base: run_id } })).rejects.toMatchObject(notFound);
    const { results } = await api.deleteSnapshots({ params: own, body: { run_ids: [run_id], force: true } });
    expect(results).toMatchObject([{ ok: false, error: notFound }]);
    expect(await victimsView()).toEqual(before);
  });
});
