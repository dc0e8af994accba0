import { concatBytes } from "../../core/bytes.ts";
import type { TargetMethod } from "../../core/link/calls.ts";
import { MAX_VALUE_BYTES } from "../../core/link/wire.ts";
import { type SizedStream, storeFailure } from "../../core/stores/store.ts";
import type { TargetAccess } from "../../core/targets/access.ts";
import type { TargetHandle } from "../../core/targets/handle.ts";
import { formatBytes } from "../../core/units.ts";
import type { NodeClient } from "../../durable-objects/node/client.ts";

/** A target whose owner is a node: each method is a call over that node's socket. */
export function relayedTarget(node: NodeClient, access: TargetAccess, folder: string): TargetHandle {
  const relay = <Method extends TargetMethod>(method: Method): TargetHandle[Method] =>
    ((...args: unknown[]) => node.call("target", access, folder, method, args)) as TargetHandle[Method];
  return {
    put: async (key, body, sha256) => relay("put")(key, await gather(key, body), sha256),
    get: relay("get"),
    has: relay("has"),
    delete: relay("delete"),
    list: relay("list"),
    checkMounted: relay("checkMounted"),
    checkPack: relay("checkPack"),
    probe: relay("probe"),
    checkRemoval: relay("checkRemoval"),
    removeCopy: relay("removeCopy"),
    writeSidecar: relay("writeSidecar"),
    inspectFolder: relay("inspectFolder"),
  };
}

async function gather(key: string, body: Uint8Array | SizedStream): Promise<Uint8Array> {
  if (body.length > MAX_VALUE_BYTES) {
    throw storeFailure(
      "config",
      `${key} has ${formatBytes(body.length)}, and the hub passes at most ${formatBytes(MAX_VALUE_BYTES)} on to ` +
        "a node's target. Use the format chunked_v1, or let that node do the work.",
    );
  }
  // A view would take its whole buffer along.
  if (body instanceof Uint8Array) return body.length === body.buffer.byteLength ? body : concatBytes([body]);
  const bytes = new Uint8Array(body.length);
  let filled = 0;
  for await (const part of body.parts) {
    filled += part.length;
    if (filled > bytes.length) break;
    bytes.set(part, filled - part.length);
  }
  if (filled === bytes.length) return bytes;
  throw storeFailure("unknown", `${key} does not have the ${body.length} bytes that were announced.`);
}
