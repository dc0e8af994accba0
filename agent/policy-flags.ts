import { readFile } from "node:fs/promises";
import { type Command, InvalidArgumentError, Option } from "commander";
import { HoldfastError, messageOf } from "../core/errors.ts";
import { isUtf8, toText } from "../core/names.ts";
import { keepRulesIn, type RetentionInput, type RetentionPolicy } from "../core/retention/policy.ts";
import { normalizeTextFile } from "../core/text.ts";
import { causeOf } from "./disk/errno.ts";
import { each, integer, nonEmpty } from "./flags.ts";
import { readStdin } from "./terminal/prompt.ts";

const KEEP_FIELDS = {
  keep_last: "keep the newest N; 0 turns any of these off",
  keep_days: "keep all of the last N days",
  keep_hourly: "keep the newest of each of N hours",
  keep_daily: "keep the newest of each of N days",
  keep_weekly: "keep the newest of each of N weeks",
  keep_monthly: "keep the newest of each of N months",
  keep_yearly: "keep the newest of each of N years",
};

const LIMIT_FIELDS = {
  max_delete_per_tick: "the most that one pass deletes",
  max_delete_per_day: "the most that is deleted in 24 hours",
};

const COUNT_OPTIONS = Object.entries({ ...KEEP_FIELDS, ...LIMIT_FIELDS }).map(([field, description]) => ({
  field,
  option: new Option(`--${field.replaceAll("_", "-")} <n>`, description).argParser(integer(0)),
}));

export type PolicyFlags = Record<string, unknown> & {
  file?: string;
  timeZone?: string;
  rule?: object[];
  clearRules?: boolean;
  enable?: boolean;
  disable?: boolean;
};

export function withPolicyFlags(command: Command): Command {
  const options = [
    ...COUNT_OPTIONS.map(({ option }) => option),
    new Option("--time-zone <zone>", "where days begin, such as Europe/Berlin"),
    new Option("--rule <json>", "the rules, replacing the saved ones; may be repeated").argParser(
      each(parseRule),
    ),
    new Option("--clear-rules", "remove all rules").conflicts("rule"),
    new Option("--enable", "turn the policy on"),
    new Option("--disable", "keep every snapshot, and remember the rest").conflicts("enable"),
  ];
  const file = new Option("--file <path>", "a whole policy as JSON, or - for stdin")
    .argParser(nonEmpty)
    .conflicts(options.map((option) => option.attributeName()));
  for (const option of [...options, file]) command.addOption(option);
  return command;
}

/** The file's policy, or the saved one with the flags' changes. Undefined when there is neither. The hub checks it. */
export async function policyOf(
  flags: PolicyFlags,
  loadSaved: () => Promise<RetentionPolicy>,
  signal: AbortSignal,
): Promise<RetentionInput | undefined> {
  if (flags.file !== undefined) return readPolicy(flags.file, signal);
  const changes = Object.entries({
    ...Object.fromEntries(COUNT_OPTIONS.map(({ field, option }) => [field, flags[option.attributeName()]])),
    time_zone: flags.timeZone,
    rules: flags.clearRules ? [] : flags.rule,
    enabled: flags.disable ? false : flags.enable,
  }).filter(([, value]) => value !== undefined);
  if (changes.length === 0) return undefined;

  const { enabled, ...saved } = await loadSaved();
  // A first keep rule turns a policy on and losing the last turns it off, but a paused one stays paused.
  const isPaused = !enabled && keepRulesIn(saved).length > 0;
  return { ...saved, ...(isPaused && { enabled }), ...Object.fromEntries(changes) };
}

function parseRule(text: string): object {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError('Expected JSON such as {"type":"grid","grid":"24x1h | 35x1d"}.');
  }
}

async function readPolicy(path: string, signal: AbortSignal): Promise<RetentionInput> {
  const name = path === "-" ? "stdin" : path;
  const refuse = (cause: string): never => {
    throw new HoldfastError("usage", `Cannot read a policy from ${name}: ${cause}.`);
  };
  const bytes = await (path === "-" ? readStdin(signal) : readFile(path)).catch((error) =>
    refuse(causeOf(error)),
  );
  const text = normalizeTextFile(bytes);
  // A pattern in a guessed encoding would match nothing, and so keep nothing.
  if (!isUtf8(text)) refuse("it is not UTF-8 or UTF-16; save it as UTF-8");
  let policy: unknown;
  try {
    policy = JSON.parse(toText(text));
  } catch (error) {
    refuse(`it is not JSON (${messageOf(error)})`);
  }
  return typeof policy === "object" && policy !== null ? policy : refuse("it holds no JSON object");
}
