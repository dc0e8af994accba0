import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createCommand } from "../support/command.ts";
import type { TestHub } from "../support/hub.ts";
import type { Operation } from "./operations.ts";

export type Tenant = Awaited<ReturnType<typeof createTenant>>;

const INDEX = Buffer.from(`INDEX:\n2025-01-01T00:00:00Z\n\n\nmeta:D:.=SHA256(${"0".repeat(64)})\n`);

/** An organization with one of everything that a path can name. */
export async function createTenant(hub: TestHub) {
  const owner = await hub.signUp();
  const { api } = owner;
  const token = await owner.token(["backup"]);
  const fileName = `${crypto.randomUUID()}.txt`;
  // The undo window keeps the delete task queued, and its snapshot readable.
  const { id: job_id } = await api.createJob({ body: { name: "first", undo_hours: 24 } });
  const run_id = await backUp(hub, token.token, fileName);
  const params = { job_id, run_id };
  const { root } = await api.getSnapshot({ params });
  const { blocks } = await api.locateChunks({ params, body: { chunk_ids: [root] } });
  const { task_id } = await api.deleteSnapshot({ params, body: {} });
  const node_id = (await api.createNode({ body: { name: "nas" } })).id;
  const disk = { name: "disk", type: "local_dir", node_id, base_dir: "/backups" } as const;
  const ids = {
    node_id,
    target_id: (await api.createTarget({ body: disk })).id,
    ...params,
    task_id,
    list_id: (await api.offerIndex({ params, body: new Uint8Array() })).list_id,
    hash: blocks[0].pack,
    lease_id: crypto.randomUUID(),
    token_id: token.id,
    user_id: (await owner.invite("viewer")).userId,
    webhook_id: (await api.createWebhook({ body: { name: "own", url: `${hub.url}/api/health` } })).id,
    invitation_id: (await api.createInvitation({ body: { role: "viewer" } })).id,
  };
  return { owner, ids, root, fileName };
}

async function backUp({ url }: TestHub, token: string, fileName: string): Promise<string> {
  const stateDir = await mkdtemp(join(tmpdir(), "holdfast-access-"));
  try {
    const source = join(stateDir, "source");
    await mkdir(source);
    await writeFile(join(source, fileName), fileName);
    return (await createCommand({ url, token, stateDir }).json(["backup", source, "--job", "first"])).run_id;
  } finally {
    await rm(stateDir, { recursive: true, force: true });
  }
}

/** Input that passes validation, for the routes that need some. */
export function sampleInput({ name }: Operation, { ids, root, fileName }: Tenant) {
  const counts = (...names: string[]) => Object.fromEntries(names.map((field) => [field, 0]));
  const progress = counts("total_files", "total_bytes", "done_files", "done_bytes", "transfer_bytes");
  const summary = counts("source_files", "source_dirs", "source_bytes", "transfer_bytes");
  const samples = {
    updateMember: { body: { role: "owner" } },
    ensureJob: { body: { name: "first" } },
    deleteJob: { body: { snapshots: "delete" } },
    deleteSnapshots: { body: { run_ids: [ids.run_id] } },
    actOnTask: { body: { action: "cancel" } },
    downloadFile: { query: { path: fileName } },
    getFileHistory: { query: { path: fileName } },
    findEntries: { query: { pattern: ".txt" } },
    diffSnapshots: { query: { base: ids.run_id } },
    downloadPatch: { query: { base: ids.run_id } },
    exportFromIndex: { body: INDEX },
    findLacking: { body: INDEX },
    offerIndex: { body: INDEX },
    importArchive: { body: new Uint8Array(1024) },
    reportProgress: { body: { ...progress, scan_complete: true } },
    lookUpChunks: { body: { chunk_ids: [root] } },
    locateChunks: { body: { chunk_ids: [root] } },
    holdBlocks: { body: { block_ids: [] } },
    uploadPack: { body: new Uint8Array(100) },
    commitRun: { body: { root, block_ids: [], summary } },
    logRunEvents: { body: { events: [] } },
    finishRun: { body: { result: {} } },
    indexPacks: { body: { packs: [{ hash: "0".repeat(64), size: 100 }] } },
    putRunObject: { query: { key: "a" }, body: new Uint8Array(1) },
    readRunObject: { query: { key: "manifest.json" } },
    readCopyObject: { query: { key: "a" } },
    restoreOnNode: { body: { node_id: ids.node_id, path: "/restored" } },
    rebuildJob: { body: { job_id: ids.job_id } },
    nameUsedChunks: { body: { target_id: "hosted", chunk_ids: [], is_last: false } },
    checkPacks: { body: { target_id: "hosted", share: { from: 0, percent: 0 } } },
    reportVerification: { body: { target_id: "hosted", read_percent: 0, problem_count: 1 } },
    abortRun: { body: { status: "failed" } },
  };
  return samples[name] ?? {};
}
