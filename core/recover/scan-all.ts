import type { Api } from "../api/client.ts";
import type { TargetScan } from "../api/schemas/jobs.ts";

/** Scans one target, or each of the job's, in as many requests as that takes. */
export async function scanAll(
  api: Api,
  job_id: string,
  options: { targetId?: string; onStep?: (soFar: TargetScan) => void } = {},
): Promise<TargetScan[]> {
  const step = async (body: { target_id?: string; cursor?: string }): Promise<TargetScan[]> =>
    (await api.scanJob({ params: { job_id }, body })).targets;
  const scans: TargetScan[] = [];
  for (let scan of await step({ target_id: options.targetId })) {
    while (scan.next_cursor !== null) {
      options.onStep?.(scan);
      const [next] = await step({ target_id: scan.target_id, cursor: scan.next_cursor });
      if (!next) break;
      const { checked, missing, damaged } = scan;
      const unknown = [...scan.unknown, ...next.unknown];
      scan = { ...next, checked, missing, damaged, unknown, adopted: [...scan.adopted, ...next.adopted] };
    }
    scans.push(scan);
  }
  return scans;
}
