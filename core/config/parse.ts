import type { z } from "zod";
import { isRecord } from "../json.ts";
import { type JobEntry, jobEntry } from "./entry.ts";
import { type Mistake, type Path, refuseFile } from "./mistakes.ts";
import { readYaml, type YamlFile } from "./yaml-file.ts";

/** One job as its file gives it. */
export interface FileJob {
  entry: JobEntry;
  /** Places a message about one of the job's fields. */
  mistake(path: Path, message: string): Mistake;
}

export interface JobsFile {
  name: string;
  jobs: FileJob[];
}

/** Checks all that needs no hub, or throws `invalid_request` with the line of each mistake. */
export function parseJobsFile(bytes: Uint8Array, name: string): JobsFile {
  const file = readYaml(bytes, name);
  const mistakes: Mistake[] = [];
  const jobs: FileJob[] = [];
  const names = new Set<string>();
  for (const { at, value } of findJobs(file, mistakes)) {
    const { job, pathInFile } = withTiersListed(value);
    const mistake = (path: Path, message: string): Mistake => {
      const steps = pathInFile(path);
      const field = steps.length > 0 ? `${steps.join(".")}: ` : "";
      return { line: file.lineOf([...at, ...steps]), message: `${field}${message.replace(/\.?$/, ".")}` };
    };
    const { data: entry, error } = jobEntry.safeParse(job, { error: describeMissing });
    mistakes.push(...mistakesIn(error, mistake));
    if (!entry) continue;
    if (names.has(entry.name)) mistakes.push(mistake(["name"], "Another job in the file has this name"));
    names.add(entry.name);
    jobs.push({ entry, mistake });
  }
  if (mistakes.length > 0) throw refuseFile(name, mistakes);
  return { name, jobs };
}

function describeMissing(issue: z.core.$ZodRawIssue): string | undefined {
  return issue.code === "invalid_type" && issue.input === undefined ? "is required" : undefined;
}

export function mistakesIn(error: z.ZodError | undefined, mistake: FileJob["mistake"]): Mistake[] {
  return (error?.issues ?? []).flatMap((issue) =>
    issue.code === "unrecognized_keys"
      ? issue.keys.map((key) => mistake([...issue.path, key], "unknown field"))
      : [mistake(issue.path, issue.message)],
  );
}

/** A file holds `jobs`, as a list or by name; or just the list; or one job. */
function findJobs({ value, lineOf }: YamlFile, mistakes: Mistake[]): { at: Path; value: unknown }[] {
  if (Array.isArray(value)) return value.map((job, index) => ({ at: [index], value: job }));
  if (isRecord(value) && "name" in value && !("jobs" in value)) return [{ at: [], value }];
  const { jobs, ...others } = isRecord(value) ? value : {};
  for (const key of Object.keys(others).filter((other) => !other.startsWith("x-"))) {
    const message = `${key}: unknown field. Beside jobs, a file has only fields that start with x-, for anchors.`;
    mistakes.push({ line: lineOf([key]), message });
  }
  if (Array.isArray(jobs)) return jobs.map((job, index) => ({ at: ["jobs", index], value: job }));
  if (isRecord(jobs))
    return Object.entries(jobs).map(([name, job]) => ({ at: ["jobs", name], value: named(name, job) }));
  mistakes.push({ line: lineOf(["jobs"]), message: "The file needs jobs, a list of jobs." });
  return [];
}

function named(name: string, value: unknown): unknown {
  return isRecord(value) ? { name, ...value } : value;
}

/** Tiers may be given by name, too. */
function withTiersListed(job: unknown): { job: unknown; pathInFile: (path: Path) => Path } {
  if (!isRecord(job) || !isRecord(job.snapmgmt) || !isRecord(job.snapmgmt.tiers))
    return { job, pathInFile: (path) => path };
  const entries = Object.entries(job.snapmgmt.tiers);
  const tiers = entries.map(([name, tier]) => named(name, tier));
  return {
    job: { ...job, snapmgmt: { ...job.snapmgmt, tiers } },
    pathInFile: (path) =>
      path.map((step, depth) =>
        depth === 2 && path[1] === "tiers" ? (entries[Number(step)]?.[0] ?? step) : step,
      ),
  };
}
