import type { Command } from "commander";
import type { Context } from "../context.ts";

type Define = (program: Command, context: Context) => void;

/** By their heading in the help, and their name. A module with several commands stands under its first. */
const COMMANDS: Record<string, Record<string, () => Promise<Define>>> = {
  "Set up": {
    serve: async () => (await import("./serve.ts")).defineServe,
    login: async () => (await import("./login.ts")).defineLogin,
    jobs: async () => (await import("./jobs.ts")).defineJobs,
    organization: async () => (await import("./organization.ts")).defineOrganization,
    key: async () => (await import("./key.ts")).defineKey,
  },
  "Machines and storage": {
    agent: async () => (await import("./agent.ts")).defineAgent,
    nodes: async () => (await import("./nodes.ts")).defineNodes,
    targets: async () => (await import("./targets.ts")).defineTargets,
  },
  "Back up and restore": {
    backup: async () => (await import("./backup.ts")).defineBackup,
    restore: async () => (await import("./restore.ts")).defineRestore,
    verify: async () => (await import("./verify.ts")).defineVerify,
  },
  "Run unattended": {
    apply: async () => (await import("./apply.ts")).defineApply,
    config: async () => (await import("./config.ts")).defineConfig,
    snapshot: async () => (await import("./snapshot.ts")).defineSnapshot,
    wakeup: async () => (await import("./wakeup.ts")).defineWakeup,
    runs: async () => (await import("./runs.ts")).defineRuns,
    scan: async () => (await import("./scan.ts")).defineScan,
    webhooks: async () => (await import("./webhooks.ts")).defineWebhooks,
    metrics: async () => (await import("./metrics.ts")).defineMetrics,
    rebuild: async () => (await import("./rebuild.ts")).defineRebuild,
  },
  "Look inside": {
    snapshots: async () => (await import("./snapshots.ts")).defineSnapshots,
    ls: async () => (await import("./ls.ts")).defineLs,
    cat: async () => (await import("./cat.ts")).defineCat,
    diff: async () => (await import("./diff.ts")).defineDiff,
    status: async () => (await import("./status.ts")).defineStatus,
    find: async () => (await import("./find.ts")).defineFind,
    history: async () => (await import("./history.ts")).defineHistory,
  },
  "Keep and delete": {
    pin: async () => (await import("./marks.ts")).defineMarks,
    delete: async () => (await import("./delete.ts")).defineDelete,
    tasks: async () => (await import("./tasks.ts")).defineTasks,
    retention: async () => (await import("./retention.ts")).defineRetention,
  },
  "Take elsewhere": {
    export: async () => (await import("./export.ts")).defineExport,
    import: async () => (await import("./import.ts")).defineImport,
    sync: async () => (await import("./sync.ts")).defineSync,
    indexes: async () => (await import("./indexes.ts")).defineIndexes,
  },
  "Without a hub": {
    volume: async () => (await import("./volume.ts")).defineVolume,
  },
};

/** Loading them all takes longer than many commands run, so one that `args` begin with is loaded alone. */
export async function defineCommands(program: Command, context: Context, args: string[]): Promise<void> {
  const first = args.find((arg) => arg !== "--json");
  const isNamed = Object.values(COMMANDS).some((group) => Object.keys(group).includes(first ?? ""));
  for (const [heading, group] of Object.entries(COMMANDS)) {
    program.commandsGroup(`${heading}:`);
    for (const [name, load] of Object.entries(group)) {
      if (!isNamed || name === first) (await load())(program, context);
    }
  }
}
