import { systemClock } from "../../core/time.ts";
import { writeChanges } from "../../worker/catalog/mirror.ts";
import type { Env } from "../../worker/env.ts";
import { HostedStore, type JobOwner } from "../../worker/storage/hosted-store.ts";
import type { PackRewriter } from "../../worker/storage/pack-rewriter.ts";
import type { Services } from "./context.ts";

/** `exports` are the Worker's own entry points. */
export function createServices(env: Env, exports: object, owner: JobOwner): Services {
  const { PackRewriter: rewriter } = exports as { PackRewriter: Pick<PackRewriter, "rewrite"> };
  return {
    clock: systemClock,
    random: Math.random,
    store: new HostedStore(env.BUCKET, owner),
    rewritePacks: (sources, announce) => rewriter.rewrite(owner, sources, announce),
    writeCatalog: (changes) => writeChanges(env.DB, changes),
  };
}
