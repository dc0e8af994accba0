import type { TargetLocation } from "../api/schemas/targets.ts";

/** As one path or URL, with a closing slash. */
export function describeLocation(location: TargetLocation): string {
  const parts =
    location.type === "s3"
      ? [location.endpoint, location.bucket, location.prefix.replace(/^\/+/, "")]
      : [location.type === "webdav" ? location.url : location.base_dir];
  return parts.reduce(
    (path, part) => (part === "" || part.endsWith("/") ? path + part : `${path}${part}/`),
    "",
  );
}
