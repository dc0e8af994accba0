import { WorkerEntrypoint } from "cloudflare:workers";
import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import { damaged } from "../../core/errors.ts";
import {
  type AnnouncePack,
  buildPack,
  type Rewrite,
  type RewriteSource,
  storePack,
} from "../../core/stores/rewrite-packs.ts";
import { nodeObject } from "../../durable-objects/node/client.ts";
import type { Env } from "../env.ts";
import { type Outcome, outcomeOf } from "../outcome.ts";
import { openTarget, targetAccess } from "../targets/open.ts";
import { hubCodec } from "./codec.ts";
import type { JobOwner } from "./hosted-store.ts";

/** Copies blocks for a job's compaction and replication. It has no route: only the hub's own objects can call it. */
export class BlockCopier extends WorkerEntrypoint<Env> {
  copy(
    owner: JobOwner,
    from: string,
    to: string,
    sources: RewriteSource[],
    announce: AnnouncePack,
  ): Promise<Outcome<Rewrite>> {
    return outcomeOf(() => copyBlocks(this.env, owner, from, to, sources, announce));
  }
}

/** The owner of `from` builds the new pack, so only wanted blocks leave a node, and none when it owns `to` too. */
export async function copyBlocks(
  env: Env,
  owner: JobOwner,
  from: string,
  to: string,
  sources: RewriteSource[],
  announce: AnnouncePack,
): Promise<Rewrite> {
  const accessOf = async (targetId: string): Promise<Awaited<ReturnType<typeof targetAccess>> | undefined> =>
    targetId === HOSTED_TARGET_ID ? undefined : targetAccess(env, owner.organization_id, targetId);
  const store = async (hash: string, bytes: Uint8Array): Promise<void> =>
    storePack(await openTarget(env, owner, to), hubCodec.sha256, hash, bytes);
  const source = await accessOf(from);

  if (!source?.node_id) {
    const { bytes, rewrite } = await buildPack(await openTarget(env, owner, from), hubCodec.sha256, sources);
    if (!rewrite.pack) return rewrite;
    await announce(rewrite.pack.hash);
    await store(rewrite.pack.hash, bytes);
    return rewrite;
  }

  const node = nodeObject(env, source.node_id);
  const rewrite = await node.call("buildPack", source.access, owner.job_id, sources);
  if (!rewrite.pack) return rewrite;
  const { hash } = rewrite.pack;
  await announce(hash);
  const destination = await accessOf(to);
  if (destination?.node_id === source.node_id) {
    await node.call("storeBuiltPack", destination.access, owner.job_id, hash);
    return rewrite;
  }
  const bytes = await node.call("takeBuiltPack", hash);
  if ((await hubCodec.sha256(bytes)) !== hash)
    throw damaged(`The pack ${hash} was altered on its way from the node.`);
  await store(hash, bytes);
  return rewrite;
}
