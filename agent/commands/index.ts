import type { Command } from "commander";
import type { Context } from "../context.ts";
import { defineAgent } from "./agent.ts";
import { defineApply } from "./apply.ts";
import { defineBackup } from "./backup.ts";
import { defineCat } from "./cat.ts";
import { defineConfig } from "./config.ts";
import { defineDelete } from "./delete.ts";
import { defineDiff } from "./diff.ts";
import { defineExport } from "./export.ts";
import { defineFind } from "./find.ts";
import { defineHistory } from "./history.ts";
import { defineImport } from "./import.ts";
import { defineIndexes } from "./indexes.ts";
import { defineJobs } from "./jobs.ts";
import { defineLogin } from "./login.ts";
import { defineLs } from "./ls.ts";
import { defineMarks } from "./marks.ts";
import { defineNodes } from "./nodes.ts";
import { defineRestore } from "./restore.ts";
import { defineRetention } from "./retention.ts";
import { defineRuns } from "./runs.ts";
import { defineScan } from "./scan.ts";
import { defineServe } from "./serve.ts";
import { defineSnapshot } from "./snapshot.ts";
import { defineSnapshots } from "./snapshots.ts";
import { defineStatus } from "./status.ts";
import { defineSync } from "./sync.ts";
import { defineTargets } from "./targets.ts";
import { defineTasks } from "./tasks.ts";
import { defineVerify } from "./verify.ts";
import { defineVolume } from "./volume.ts";
import { defineWakeup } from "./wakeup.ts";

/** By their heading in the help. */
export const COMMANDS: Record<string, ((program: Command, context: Context) => void)[]> = {
  "Set up": [defineServe, defineLogin, defineJobs],
  "Machines and storage": [defineAgent, defineNodes, defineTargets],
  "Back up and restore": [defineBackup, defineRestore, defineVerify],
  "Run unattended": [defineApply, defineConfig, defineSnapshot, defineWakeup, defineRuns, defineScan],
  "Look inside": [defineSnapshots, defineLs, defineCat, defineDiff, defineStatus, defineFind, defineHistory],
  "Keep and delete": [defineMarks, defineDelete, defineTasks, defineRetention],
  "Take elsewhere": [defineExport, defineImport, defineSync, defineIndexes],
  "Without a hub": [defineVolume],
};
