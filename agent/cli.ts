import { setMaxListeners } from "node:events";
import { Command, CommanderError, Option } from "commander";
import { HoldfastError, messageOf } from "../core/errors.ts";
import { systemClock } from "../core/time.ts";
import { version } from "../package.json";
import { defineCommands } from "./commands/index.ts";
import { Context, type GlobalFlags } from "./context.ts";
import { EXIT_CODES, type Outcome, outcomeOf } from "./exit-code.ts";
import { duration, examples } from "./flags.ts";
import { onStopSignal } from "./signals.ts";
import { Output } from "./terminal/output.ts";

const SETTINGS_HELP = `
Settings come from flags, then HOLDFAST_URL, HOLDFAST_TOKEN, HOLDFAST_PASSPHRASE,
HOLDFAST_CACHE_DIR and HOLDFAST_CONFIG_DIR, then what \`holdfast login\` saved.

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 done but some entries were skipped.`;

export async function runCommand(args: string[]): Promise<never> {
  const output = new Output();
  // Known before parsing, since a mistake in the flags is reported as JSON too.
  output.isJson = (args.includes("--") ? args.slice(0, args.indexOf("--")) : args).includes("--json");
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  onStopSignal(() => stop.abort());

  const program = createProgram();
  const context = new Context(output, systemClock, stop.signal, () => program.opts<GlobalFlags>());
  await defineCommands(program, context, args);
  const outcome = await program.parseAsync(args, { from: "user" }).then(
    () => context.outcome,
    (error: unknown) => reportFailure(error, output),
  );
  await output.flush();
  process.exit(EXIT_CODES[outcome]);
}

function createProgram(): Command {
  return new Command("holdfast")
    .description("Back up folders to a Holdfast hub, and get them back.")
    .version(version)
    .option("--url <url>", "the hub's address")
    .option("--token <token>", "an API token; other users can see it here, so prefer HOLDFAST_TOKEN")
    .option("--passphrase-file <file>", "holds an encrypted job's passphrase or recovery key")
    .option("--json", "print one JSON document on stdout")
    .option("--retry-for <duration>", "how long to retry while the hub is away (default: 60s)", duration(0))
    .addOption(
      new Option("--timeout <duration>", "give up on a connection that is silent for this long")
        .argParser(duration(1))
        .default(60, "60s"),
    )
    .addHelpText(
      "after",
      `${SETTINGS_HELP}\n${examples(
        "holdfast login --url http://127.0.0.1:8787",
        "holdfast backup ~/project --job project",
        "holdfast restore --job project --to /tmp/project",
      )}`,
    )
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => {} })
    .exitOverride();
}

async function reportFailure(thrown: unknown, output: Output): Promise<Outcome> {
  if (thrown instanceof CommanderError && thrown.exitCode === 0) return "done";
  const error = asHoldfastError(thrown);
  output.note(`error: ${error.message}`);
  await output.result({ error: error.toBody() }, () => []).catch(() => {});
  return outcomeOf(error);
}

function asHoldfastError(error: unknown): HoldfastError {
  if (error instanceof HoldfastError) return error;
  if (!(error instanceof CommanderError)) return new HoldfastError("internal", messageOf(error));
  if (error.code === "commander.help") return new HoldfastError("usage", "Name one of these commands.");
  const message = error.message.replace(/^error: /, "").replace(/\n(?=\(Did you mean)/, " ");
  return new HoldfastError("usage", `${message.replace(/(?<![.)])$/, ".")} See --help.`);
}
