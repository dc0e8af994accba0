import type { TargetLocation } from "../api/schemas/targets.ts";

type At<Type> = Extract<TargetLocation, { type: Type }>;

/** A location with its credentials. Only the target's owner, the hub or one node, ever has this. */
export type TargetAccess =
  | At<"local_dir">
  | (At<"webdav"> & { username: string; password: string })
  | (At<"s3"> & { access_key: string; secret_key: string; session_token?: string });
