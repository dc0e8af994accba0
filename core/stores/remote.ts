import type { TargetAccess } from "../targets/access.ts";
import { S3Store } from "./s3/store.ts";
import type { TargetStore } from "./store.ts";
import type { RemoteOptions } from "./transport.ts";
import { WebDavStore } from "./webdav/store.ts";

export type { RemoteOptions } from "./transport.ts";

export type RemoteAccess = Extract<TargetAccess, { type: "s3" | "webdav" }>;

/** `folder` is the job's id, or null for the target's base. Nothing is sent until the store is used, and nothing is retried. */
export function openRemoteStore(
  access: RemoteAccess,
  folder: string | null,
  options: RemoteOptions,
): TargetStore {
  return access.type === "s3"
    ? new S3Store(access, folder, options)
    : new WebDavStore(access, folder, options);
}
