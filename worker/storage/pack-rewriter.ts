import { WorkerEntrypoint } from "cloudflare:workers";
import {
  type AnnouncePack,
  type Rewrite,
  type RewriteSource,
  rewritePacks,
} from "../../core/stores/rewrite-packs.ts";
import type { Env } from "../env.ts";
import { hubCodec } from "./codec.ts";
import { HostedStore, type JobOwner } from "./hosted-store.ts";

/** Copies blocks for a job's collector. It has no route: only the hub's own objects can call it. */
export class PackRewriter extends WorkerEntrypoint<Env> {
  rewrite(owner: JobOwner, sources: RewriteSource[], announce: AnnouncePack): Promise<Rewrite> {
    return rewritePacks(new HostedStore(this.env.BUCKET, owner), hubCodec.sha256, sources, announce);
  }
}
