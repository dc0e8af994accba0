import type { NodePresence } from "../../core/api/schemas/nodes.ts";
import { HoldfastError, messageOf } from "../../core/errors.ts";
import type { NodeCall, NodeCalls } from "../../core/link/calls.ts";
import type { Env } from "../../worker/env.ts";
import { type Outcome, unwrap } from "../../worker/outcome.ts";
import type { LinkState, NodeObject } from "./node-object.ts";

export interface NodeClient {
  /** Fails as `node_offline` when there is no link or it drops, and as `config` for a revoked node. */
  call<Name extends keyof NodeCalls>(
    name: Name,
    ...args: Parameters<NodeCalls[Name]>
  ): Promise<Awaited<ReturnType<NodeCalls[Name]>>>;
  /** Has the job's `nodeChanged` called when the agent next connects, or the node is revoked. */
  watch(jobId: string): Promise<LinkState>;
  presence(): Promise<NodePresence>;
  /** After the node's row has changed. */
  refresh(): Promise<void>;
  /** The answer to an authenticated agent's request for its socket. */
  accept(secretHash: string): Promise<Response>;
}

/** A node's object. The caller has checked that the node is its organization's. */
export function nodeObject(env: Env, nodeId: string): NodeClient {
  // A stub that has failed stays broken, so each call makes its own.
  const stub = (): NodeObject => env.NODES.getByName(nodeId) as unknown as NodeObject;
  return {
    async call<Result>(...call: unknown[]): Promise<Result> {
      const outcome: Outcome = await stub()
        .call(nodeId, call as NodeCall)
        .catch((error: unknown) => {
          // An object that is restarted loses its socket.
          throw new HoldfastError("node_offline", `The link to the node broke: ${messageOf(error)}`);
        });
      return unwrap(outcome) as Result;
    },
    watch: (jobId) => stub().watch(nodeId, jobId),
    presence: async () => stub().presence(),
    refresh: () => stub().refresh(nodeId),
    async accept(secretHash) {
      const url = `https://node/?${new URLSearchParams({ id: nodeId, secretHash })}`;
      const { webSocket } = await stub().fetch(new Request(url, { headers: { upgrade: "websocket" } }));
      // A response of its own, whose headers may still be changed.
      return new Response(null, { status: 101, webSocket });
    },
  };
}
