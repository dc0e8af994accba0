import { readFile } from "node:fs/promises";
import { isAlias, isMap, isNode, isScalar, LineCounter, parseDocument } from "yaml";
import { HoldfastError, unlessTooDeep } from "../../core/errors.ts";
import { type ByteString, isUtf8, toText } from "../../core/names.ts";
import { parseDuration } from "../../core/schedule/duration.ts";
import { quoted } from "../../core/stores/keys.ts";
import { normalizeTextFile } from "../../core/text.ts";
import { DAY, HOUR } from "../../core/time.ts";
import { causeOf } from "../disk/errno.ts";

interface JobHooks {
  before?: string;
  after?: string;
  /** For each command, in seconds. */
  timeout: number;
}

/** Gives a job's commands by its name. */
export type Hooks = (jobName: string) => JobHooks | undefined;

const DEFAULT_TIMEOUT = HOUR;
const MAX_TIMEOUT = 7 * DAY;

export async function readHooks(path: string): Promise<Hooks> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new HoldfastError("usage", `Cannot read the hooks file ${path}: ${causeOf(error)}.`);
  });
  return parseHooks(bytes, path);
}

/** No message quotes a command, which may hold a password. */
export function parseHooks(bytes: Uint8Array, path: string): Hooks {
  const mistake = (line: number, problem: string): HoldfastError =>
    new HoldfastError("usage", `${path}, line ${line}: ${problem}`);
  const lines = normalizeTextFile(bytes).split(/\r\n?|\n/) as ByteString[];
  const garbled = lines.findIndex((line) => !isUtf8(line) || line.includes("\0"));
  if (garbled >= 0) throw mistake(garbled + 1, "This is not UTF-8 text. Save the file as UTF-8.");

  const lineCounter = new LineCounter();
  // In the failsafe schema all is text, so a job named 007 and the command `true` stay as written.
  const options = { lineCounter, schema: "failsafe", prettyErrors: false } as const;
  const document = unlessTooDeep(
    () => parseDocument(lines.map(toText).join("\n"), options),
    () => mistake(1, "The file is nested too deeply."),
  );
  const [error] = [...document.errors, ...document.warnings];
  if (error) throw mistake(lineCounter.linePos(error.pos[0]).line, `${error.message}.`);

  const at = (node: unknown, problem: string): HoldfastError =>
    mistake(lineCounter.linePos(isNode(node) ? (node.range?.[0] ?? 0) : 0).line, problem);
  const resolved = (node: unknown): unknown => (isAlias(node) ? node.resolve(document) : node);
  const textOf = (node: unknown): string => {
    const scalar = resolved(node);
    return isScalar(scalar) ? String(scalar.value ?? "").trim() : "";
  };

  const readJob = (name: unknown, node: unknown): JobHooks => {
    if (!isMap(node)) throw at(name, "Expected before, after or timeout, indented below the job's name.");
    const hooks: JobHooks = { timeout: DEFAULT_TIMEOUT };
    for (const { key, value } of node.items) {
      const [field, text] = [textOf(key), textOf(value)];
      if (field === "before" || field === "after") {
        if (text === "") throw at(key, `${field} must be a command, as text.`);
        // YAML would drop it, and so turn `! command` into its opposite.
        if (isNode(value) && value.tag) throw at(key, "Put a command that begins with ! in quotes.");
        hooks[field] = text;
      } else if (field === "timeout") {
        hooks.timeout = parseDuration(text) ?? 0;
        if (hooks.timeout < 1 || hooks.timeout > MAX_TIMEOUT)
          throw at(key, "timeout must be a duration such as 90s, 10m or 2h, up to 7d.");
      } else {
        throw at(key, `${quoted(field.slice(0, 30))} is unknown. A job has before, after and timeout.`);
      }
    }
    return hooks;
  };

  const jobs = new Map<string, JobHooks>();
  const { contents } = document;
  const isEmpty = contents === null || (isScalar(contents) && textOf(contents) === "");
  if (!isEmpty && !isMap(contents)) throw at(contents, "Expected a job's name, followed by a colon.");
  for (const { key, value } of isMap(contents) ? contents.items : []) {
    const name = textOf(key).normalize();
    if (name === "" || jobs.has(name)) throw at(key, "Each job needs a name of its own.");
    jobs.set(name, readJob(key, resolved(value)));
  }
  return (jobName) => jobs.get(jobName.normalize());
}
