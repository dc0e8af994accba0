import "../../zod-without-eval.ts";
import type { ImportChange, ImportResult } from "../../../core/api/schemas/packages.ts";
import { type Paths, PathTally } from "../../../core/backup/preview.ts";
import type { JobKey } from "../../../core/crypto/job-key.ts";
import { HoldfastError } from "../../../core/errors.ts";
import type { ObjectLevel } from "../../../core/levels/levels.ts";
import { fromBase64Url } from "../../../core/names.ts";
import { importedPath, importPackages, withJobSnapshots } from "../../../core/package/import.ts";
import { PackageSet } from "../../../core/package/package-set.ts";
import { parseSubfolder } from "../../../core/package/subfolder.ts";
import type { TreeLevel } from "../../../core/restore/plan.ts";
import { startHelpers } from "../threads/helpers.ts";
import { connectToHub, throttled } from "../threads/hub.ts";
import { Peer } from "../threads/rpc.ts";
import { inputsOf, type PackageSource } from "./sources.ts";

export interface ImportSettings {
  subfolder: string;
  treeLevel: TreeLevel;
  objectLevel: ObjectLevel | undefined;
}

export interface ImportRequest extends ImportSettings {
  jobId: string;
  key: JobKey | undefined;
  sources: PackageSource[];
  /** Without one, this is the dry run. */
  shown?: Pick<ImportReport, "ontoRunId">;
}

export interface ImportReport extends Omit<ImportResult, "changes" | "id_map"> {
  changes: Record<ImportChange["action"], Paths>;
  /** As JSON. Absent when no entry got a new id. */
  idMap: Blob | undefined;
  /** The package whose state is imported, and when its snapshot was taken. */
  newest: { name: string; time: number };
  /** Packages of other jobs, which at most lend pieces. */
  unrelated: string[];
  /** The snapshot that it is merged onto. */
  ontoRunId: string | undefined;
}

/** There is no total while the packages are checked. */
export interface ImportProgress {
  doneBytes: number;
  totalBytes?: number;
  sentBytes?: number;
}

interface PageMethods {
  onProgress(progress: ImportProgress): void;
  onTrouble(reason: string | null): void;
}

const methods = { run, cancel };
export type ImportMethods = typeof methods;

const cancelled = new AbortController();
const page = new Peer<PageMethods>(self, methods);
const hub = { ...connectToHub((reason) => void page.call("onTrouble", reason)), signal: cancelled.signal };

async function run(request: ImportRequest): Promise<ImportReport> {
  const { jobId, sources, shown, treeLevel, objectLevel } = request;
  const under = parseSubfolder(request.subfolder);
  const { codec, plainCodec } = await startHelpers(request.key);
  const packages = await PackageSet.open(sources.flatMap(inputsOf), { digests: plainCodec });
  const job = { ...hub, codec, jobId };
  const ontoRunId = await withJobSnapshots(job, async ({ newestRunId }) => newestRunId);
  if (shown && shown.ontoRunId !== ontoRunId)
    throw new HoldfastError(
      "conflict",
      "The job's newest snapshot is no longer the one that the dry run saw.",
    );

  const { files, index } = packages.newest;
  const path = importedPath(packages, under);
  const report = throttled((progress: ImportProgress) => page.call("onProgress", progress));
  const { changes, id_map, ...result } = await importPackages(packages, {
    ...job,
    plainCodec,
    under,
    treeLevel,
    objectLevel,
    dryRun: !shown,
    origin: { client: "browser", host: "", path },
    onChecked: (doneBytes) => report({ doneBytes }),
    onProgress: ({ done_bytes, total_bytes, transfer_bytes }) =>
      report({ doneBytes: done_bytes, totalBytes: total_bytes, sentBytes: transfer_bytes }),
  });
  const hasIds = Object.keys(id_map).length > 0;
  return {
    ...result,
    changes: tally(changes),
    idMap: hasIds ? new Blob([JSON.stringify(id_map, null, 2)], { type: "application/json" }) : undefined,
    newest: { name: files.name, time: index.head.time },
    unrelated: packages.unrelated,
    ontoRunId,
  };
}

function cancel(): void {
  cancelled.abort();
}

/** What is left out or deleted is listed whole. */
function tally(changes: ImportChange[]): ImportReport["changes"] {
  const whole = (): PathTally => new PathTally(Number.POSITIVE_INFINITY);
  const tallies = { add: new PathTally(), replace: new PathTally(), skip: whole(), delete: whole() };
  for (const { action, raw_path } of changes) tallies[action].add(fromBase64Url(raw_path), 0);
  return tallies;
}
