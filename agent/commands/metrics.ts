import type { Command } from "commander";
import type { Context } from "../context.ts";
import { examples } from "../flags.ts";

export function defineMetrics(program: Command, context: Context): void {
  program
    .command("metrics")
    .description("print the organization's metrics in Prometheus's text format")
    .addHelpText("after", examples("holdfast metrics | grep last_success"))
    .action(async () => {
      const text = await (await context.connect().api.getMetrics()).text();
      await context.output.result({ text }, () => text.trimEnd().split("\n"));
    });
}
