import type { Command } from "commander";
import type { Context } from "../context.ts";
import type { AgentFlags } from "../daemon/daemon.ts";
import { examples, nonEmpty, rate } from "../flags.ts";

export function defineAgent(program: Command, context: Context): void {
  program
    .command("agent")
    .summary("work for a hub as one of its nodes, in the foreground")
    .description(
      "Work for a hub as one of its nodes, until stopped. The agent only connects outward, and touches only " +
        "the folders given by --allow, whatever the hub asks. Create the node with `holdfast nodes add`.",
    )
    .option("--enroll <token>", "the node's one-time token; giving a used one again does no harm", nonEmpty)
    .requiredOption(
      "--allow <dir...>",
      "folders that it may back up, restore into and keep copies in; may be repeated",
      (text, earlier: string[] = []) => [...earlier, nonEmpty(text)],
    )
    .option("--hooks <file>", "a YAML file of commands to run before and after each job's backups", nonEmpty)
    .option("--bandwidth-limit <rate>", "bytes a second over the network, such as 500k or 10M", rate)
    .option(
      "--encrypted-only",
      "refuse every job that is not encrypted with a key that this machine can unlock",
    )
    .addHelpText(
      "after",
      examples(
        "holdfast agent --url https://backup.example.com --enroll hfe_... --allow /srv /mnt/backups",
        "holdfast agent --allow /srv --hooks /etc/holdfast/hooks.yaml --bandwidth-limit 10M",
      ),
    )
    .action(async (flags: AgentFlags) => {
      // Loaded late, so that the other commands start no slower.
      const { runAgent } = await import("../daemon/daemon.ts");
      await context.output.result(await runAgent(flags, context), () => []);
    });
}
