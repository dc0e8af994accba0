import { volumeFailure } from "./failure.ts";
import type { VolumeJob } from "./job.ts";

/** Where the archive is. The key is taken as it stands: nothing in it is decoded or added to. */
export function readSettings(env: NodeJS.ProcessEnv): Pick<VolumeJob, "access" | "key"> {
  // A secret that was mounted from a file often ends in a line break.
  const optional = (name: string): string => env[name]?.trim() ?? "";
  const required = (name: string): string => {
    if (optional(name) === "") throw volumeFailure("UNKNOWN", `${name} is not set.`);
    return optional(name);
  };
  required("ARCHIVE_URL");
  const [, bucket, key] = /^s3:\/\/([\w.-]+)\/(.*[^/])$/s.exec(env.ARCHIVE_URL ?? "") ?? [];
  if (!bucket || !key)
    throw volumeFailure("UNKNOWN", "ARCHIVE_URL must name one object, as in s3://bucket/key.");
  return {
    key,
    access: {
      bucket,
      endpoint: optional("S3_ENDPOINT"),
      region: optional("S3_REGION"),
      access_key: required("S3_ACCESS_KEY"),
      secret_key: required("S3_SECRET_KEY"),
    },
  };
}

/** For the log. Some tools take credentials in the URL, so someone may have put them there. */
export function shownUrl({ ARCHIVE_URL = "" }: NodeJS.ProcessEnv): string {
  return ARCHIVE_URL.replace(/^(\w+:\/\/)(?=[^/]*[:@]).*@/s, "$1***@");
}
