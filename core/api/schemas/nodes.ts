import { z } from "zod";
import { MIN_BANDWIDTH_LIMIT } from "../constants.ts";
import { id, timestamp } from "./common.ts";

/** A `pending` node has no agent yet. */
const nodeStatus = z.enum(["pending", "online", "offline", "revoked"]);
export type NodeStatus = z.infer<typeof nodeStatus>;

export const nodeSettings = z.object({
  /** Across all jobs. */
  max_concurrent_deletes: z.int().min(1).max(64),
  /** Bytes a second, sent and fetched together. Null is no limit. */
  bandwidth_limit: z
    .int()
    .min(MIN_BANDWIDTH_LIMIT, `must be at least ${MIN_BANDWIDTH_LIMIT} bytes a second, or null for no limit`)
    .nullable(),
});
export type NodeSettings = z.infer<typeof nodeSettings>;

export const DEFAULT_NODE_SETTINGS: NodeSettings = { max_concurrent_deletes: 2, bandwidth_limit: null };

/** What the agent said when it last connected. */
const nodePresence = z.object({
  online: z.boolean(),
  version: z.string().nullable(),
  hostname: z.string().nullable(),
  allowed_dirs: z.array(z.string()),
  last_seen_at: timestamp.nullable(),
});
export type NodePresence = z.infer<typeof nodePresence>;

export const node = z.object({
  id,
  name: z.string(),
  status: nodeStatus,
  ...nodePresence.shape,
  ...nodeSettings.shape,
  created_by: z.string(),
  created_at: timestamp,
  enrolled_at: timestamp.nullable(),
  /** Set while an enrolment token is unused. */
  enrollment_expires_at: timestamp.nullable(),
  revoked_at: timestamp.nullable(),
});
export type Node = z.infer<typeof node>;
