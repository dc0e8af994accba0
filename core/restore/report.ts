import { hasCode } from "../errors.ts";
import { type ByteString, toBase64Url, toText } from "../names.ts";
import type { ProblemStep, RestoreStep } from "./steps.ts";

export interface RestoreProblem {
  path: string;
  raw_path: string;
  reason: "skipped" | "damaged";
  message: string;
}

/** What a restore did, or would do. Files and links count as entries; folders count apart. */
export interface RestoreSummary {
  added: number;
  replaced: number;
  unchanged: number;
  deleted: number;
  folders: number;
  written_bytes: number;
  problems: RestoreProblem[];
}

export class RestoreReport {
  readonly summary: RestoreSummary = {
    added: 0,
    replaced: 0,
    unchanged: 0,
    deleted: 0,
    folders: 0,
    written_bytes: 0,
    problems: [],
  };
  /** Of the files dealt with in any way, the one that is being written included. */
  doneBytes = 0;

  /** Counts a step as carried out. */
  count(step: RestoreStep): void {
    const { summary } = this;
    if ("message" in step) {
      this.problem(step.path, step.action, step.message);
    } else if ("kind" in step) {
      summary.deleted++;
    } else if (step.entry.kind === "dir") {
      if (step.path !== "") summary.folders++;
    } else {
      const size = step.entry.kind === "file" ? step.entry.size : 0;
      summary[COUNTERS[step.action]]++;
      if (step.action !== "keep") summary.written_bytes += size;
      this.doneBytes += size;
    }
  }

  problem(path: ByteString, action: ProblemStep["action"], message: string): void {
    const reason = action === "skip" ? "skipped" : "damaged";
    this.summary.problems.push({ path: toText(path), raw_path: toBase64Url(path), reason, message });
  }

  /** Whether `work` succeeded. A refusal is noted; any other failure is thrown. */
  async attempt(path: ByteString, work: () => Promise<unknown> | undefined): Promise<boolean> {
    try {
      await work();
      return true;
    } catch (error) {
      if (!hasCode(error, "entry_refused")) throw error;
      this.problem(path, "skip", error.message);
      return false;
    }
  }
}

const COUNTERS = { add: "added", replace: "replaced", keep: "unchanged" } as const;
