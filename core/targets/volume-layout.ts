// A `volume_v1` copy is `archives/<job_id>/<run_id>/home.tar.gz` below an S3 target's prefix, with
// its `.meta`. So its job folder is the usual one, on a prefix that ends in `archives`.

export function archivesOf<Location extends { prefix: string }>(location: Location): Location {
  return { ...location, prefix: [...location.prefix.split("/").filter(Boolean), "archives"].join("/") };
}

/** Within that job folder. */
export function volumeKeys(runId: string): { archive: string; meta: string } {
  return { archive: `${runId}/home.tar.gz`, meta: `${runId}/home.tar.gz.meta` };
}
