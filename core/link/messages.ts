// What an agent and its node's object say to each other. The agent opens with `hello`; after the
// hub's `settings`, the hub calls and the agent answers.
import { z } from "zod";
import { errorResponse, id } from "../api/schemas/common.ts";
import { nodeSettings } from "../api/schemas/nodes.ts";

/** Text messages. The platform answers a ping without waking the node's object. */
export const PING = "ping";
export const PONG = "pong";
export const PING_INTERVAL_MS = 15_000;
/** Either side gives up a link on which it has heard nothing for this long. */
export const SILENCE_LIMIT_MS = 60_000;

/** WebSocket close codes. An agent comes back after any but the last two. */
export const CLOSE = { leaving: 1000, broken: 4000, revoked: 4001, replaced: 4002 } as const;

const hello = z.object({
  type: z.literal("hello"),
  protocol: z.literal(1),
  /** Differs for each process, which tells a second agent from one that reconnects. */
  instance: id,
  version: z.string().max(64),
  hostname: z.string().max(255),
  allowed_dirs: z.array(z.string().max(4096)).max(100),
  active_runs: z.array(id).max(10_000),
});
export type Hello = z.infer<typeof hello>;

const answer = z.object({
  type: z.literal("answer"),
  id,
  value: z.unknown().optional(),
  error: errorResponse.shape.error.optional(),
});
export type Answer = z.infer<typeof answer>;

export const agentMessage = z.discriminatedUnion("type", [hello, answer]);
export type AgentMessage = z.infer<typeof agentMessage>;

export const hubMessage = z.discriminatedUnion("type", [
  z.object({ type: z.literal("settings"), name: z.string(), ...nodeSettings.shape }),
  z.object({ type: z.literal("call"), id, name: z.string(), args: z.array(z.unknown()) }),
]);
export type HubMessage = z.infer<typeof hubMessage>;
