import type { TargetAccess } from "../../targets/access.ts";
import { baseUrl } from "../http.ts";
import { percentEncode, quoted } from "../keys.ts";
import { storeFailure } from "../store.ts";

/** An empty `endpoint` means AWS. */
export type BucketAccess = Omit<Extract<TargetAccess, { type: "s3" }>, "type" | "prefix">;

type BucketAddress = Pick<BucketAccess, "endpoint" | "region" | "bucket">;

export function regionOf({ region }: BucketAddress): string {
  if (!/^[\w-]*$/.test(region))
    throw storeFailure("config", `${quoted(region)} is not the name of a region.`);
  return region || "us-east-1";
}

export function bucketUrl(address: BucketAddress): string {
  const { endpoint, bucket } = address;
  if (!/^[A-Za-z0-9][\w.-]*$/.test(bucket))
    throw storeFailure("config", `${quoted(bucket)} is not the name of a bucket.`);
  if (endpoint !== "") return `${baseUrl(endpoint)}/${bucket}`;
  const region = regionOf(address);
  const host = `s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
  // AWS's certificate covers one label, so a name with dots goes in the path.
  return /^[a-z0-9-]+$/.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${bucket}`;
}

/** A URL drops `.` and `..`, and would then name another object. */
export function objectPath(key: string): string {
  const names = key.split("/");
  if (key === "" || names.includes(".") || names.includes(".."))
    throw storeFailure("config", `The key ${quoted(key)} cannot be written in a URL.`);
  return `/${names.map(percentEncode).join("/")}`;
}
