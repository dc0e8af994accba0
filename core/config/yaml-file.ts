import {
  type Alias,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseAllDocuments,
  type Scalar,
  visit,
  type YAMLMap,
} from "yaml";
import { unlessTooDeep } from "../errors.ts";
import { isRecord } from "../json.ts";
import { type ByteString, isUtf8, toText } from "../names.ts";
import { normalizeTextFile } from "../text.ts";
import { type Mistake, type Path, refuseFile } from "./mistakes.ts";

const MAX_FILE_BYTES = 4 * 1024 * 1024;
/** Counted with aliases written out, which can multiply a small file or make it endless. */
const MAX_VALUES = 300_000;
const MAX_DEPTH = 20;

/** These stay as they were typed, so that a job named 010, 1.10 or no keeps its name. */
const TEXT_FIELD =
  /^(?:name|prefix|(?:node|target)(?:_id)?|path|cron|schedule|interval|regex|excludes|replicas)$/;
const NEEDS_QUOTES = "A value that starts with *, !, @, & or % needs quotes around it.";

export interface YamlFile {
  name: string;
  value: unknown;
  /** The line of a field, or of the nearest one above it that the file has. */
  lineOf(path: Path): number;
}

/** Throws `invalid_request` with the line of each mistake. */
export function readYaml(bytes: Uint8Array, name: string): YamlFile {
  return unlessTooDeep(
    () => parse(decode(bytes, name), name),
    () => refuseFile(name, [{ line: 1, message: "The file is nested too deeply." }]),
  );
}

function parse(text: string, name: string): YamlFile {
  const counter = new LineCounter();
  const lineAt = (offset = 0): number => counter.linePos(offset).line || 1;
  const documents = parseAllDocuments(text, {
    schema: "failsafe",
    lineCounter: counter,
    prettyErrors: false,
  });

  // After the first, errors of syntax mostly follow from it.
  const [error] = documents.flatMap((document) => document.errors);
  if (error) {
    const line = lineAt(error.pos[0]);
    const hint = /(?:[:,[]|^ *-) *[*!@&%]/.test(text.split("\n")[line - 1] ?? "") ? ` ${NEEDS_QUOTES}` : "";
    throw refuseFile(name, [{ line, message: `This is not valid YAML: ${error.message}.${hint}` }]);
  }
  const [document, second] = documents.filter(({ contents }) => !isEmpty(contents));
  if (!document || second) {
    const message = second
      ? "A second document starts here. Put all jobs in one list."
      : "The file is empty.";
    throw refuseFile(name, [{ line: lineAt(second?.range[0]), message }]);
  }

  const reader = new Reader(name, lineAt);
  const anchors = new Map<string, Node>();
  visit(document, {
    Alias: (_, alias) => void reader.aliases.set(alias, anchors.get(alias.source)),
    Value: (_, node) => void (node.anchor && anchors.set(node.anchor, node)),
  });
  const value = reader.read(document.contents, [], lineAt(document.contents?.range[0]));
  if (reader.mistakes.length > 0) throw refuseFile(name, reader.mistakes);
  const lineOf = (path: Path): number => reader.lines.get(path.join("\0")) ?? lineOf(path.slice(0, -1));
  return { name, value, lineOf };
}

function decode(bytes: Uint8Array, name: string): string {
  const refuse = (index: number, message: string): never => {
    throw refuseFile(name, [{ line: index + 1, message }]);
  };
  if (bytes.length > MAX_FILE_BYTES) refuse(0, "The file is larger than 4 MiB.");
  const lines = normalizeTextFile(bytes).split(/\r*\n|\r/) as ByteString[];
  return lines
    .map((raw, index) => {
      const line = toText(raw);
      // A path in a guessed encoding would match nothing. A comment in one does no harm.
      if (!isUtf8(raw) && !/^\s*#/.test(line))
        refuse(index, "This is not UTF-8 or UTF-16. Save the file as UTF-8.");
      if (/^[ -]*\u00a0|^[^"'#]*:\u00a0/.test(line))
        refuse(index, "Replace the no-break space with a plain one.");
      if (line.startsWith("```")) refuse(index, "Remove this Markdown fence.");
      return line;
    })
    .join("\n");
}

function isEmpty(node: unknown): boolean {
  return !node || (isScalar(node) && node.type === "PLAIN" && node.source === "" && !node.tag);
}

class Reader {
  readonly aliases = new Map<Alias, Node | undefined>();
  readonly lines = new Map<string, number>();
  readonly mistakes: Mistake[] = [];
  readonly #name: string;
  readonly #lineAt: (offset?: number) => number;
  #values = 0;

  constructor(name: string, lineAt: (offset?: number) => number) {
    this.#name = name;
    this.#lineAt = lineAt;
  }

  read(node: unknown, path: Path, line: number, depth = 0): unknown {
    if (++this.#values > MAX_VALUES || depth > MAX_DEPTH) {
      const message = "The file is too large or too deep with its aliases written out.";
      throw refuseFile(this.#name, [{ line, message }]);
    }
    this.lines.set(path.join("\0"), line);
    if (isAlias(node)) {
      const anchored = this.aliases.get(node);
      if (anchored) return this.read(anchored, path, line, depth + 1);
      return this.#refuse(line, `No anchor is named ${JSON.stringify(node.source)}. ${NEEDS_QUOTES}`);
    }
    if (isMap(node)) return this.#readMap(node, path, depth);
    if (isSeq(node))
      return node.items.map((item, index) =>
        this.read(item, [...path, index], this.#lineOf(item) ?? line, depth + 1),
      );
    if (isScalar(node) && !isEmpty(node)) return this.#readScalar(node, path, line);
    return this.#refuse(line, `${fieldOf(path)} has no value. Give it one, or leave it out.`);
  }

  #readMap(map: YAMLMap, path: Path, depth: number): object {
    const fields = new Map<string, unknown>();
    const isMerge = ({ key }: { key: unknown }): boolean =>
      isScalar(key) && key.type === "PLAIN" && key.source === "<<";
    // What a map says itself outranks what it merges in, and an earlier merge a later one.
    for (const { key, value } of map.items.filter(isMerge)) {
      const line = this.#lineOf(key) ?? 1;
      for (const part of isSeq(value) ? value.items.toReversed() : [value]) {
        const merged = this.read(part, path, this.lines.get(path.join("\0")) ?? line, depth + 1);
        if (isRecord(merged)) for (const [name, field] of Object.entries(merged)) fields.set(name, field);
        else this.#refuse(line, "<< takes an alias of a map, such as *defaults.");
      }
    }
    for (const { key, value } of map.items.filter((pair) => !isMerge(pair))) {
      const line = this.#lineOf(key) ?? this.#lineOf(map) ?? 1;
      const name = isScalar(key) ? this.#readText(key, line) : undefined;
      if (name === undefined || name === "__proto__") this.#refuse(line, "This cannot be a field's name.");
      else fields.set(name, this.read(value, [...path, name], line, depth + 1));
    }
    return Object.fromEntries(fields);
  }

  #readText(node: Scalar, line: number): string {
    const text = node.source ?? "";
    if (node.tag && node.tag !== "tag:yaml.org,2002:str") this.#refuse(line, NEEDS_QUOTES);
    else if (node.type === "PLAIN" && /^[\u2018-\u201e]/.test(text))
      this.#refuse(line, 'YAML does not take curly quotes for quotes. Use ".');
    return text;
  }

  #readScalar(node: Scalar, path: Path, line: number): unknown {
    const text = this.#readText(node, line);
    if (node.type === "PLAIN" && !node.tag && /^(?:~|null)$/i.test(text)) return null;
    if (TEXT_FIELD.test(fieldOf(path)) && path.at(-2) !== "filesystems") return text;
    if (/^(?:true|yes|on|false|no|off)$/i.test(text)) return /^(?:true|yes|on)$/i.test(text);
    if (/^0\d+$/.test(text))
      return this.#refuse(
        line,
        `${fieldOf(path)}: some tools read ${text} as octal. Leave out the leading zero.`,
      );
    return /^[+-]?\d+(?:\.\d+)?(?:e-?\d+)?$/.test(text) ? Number(text) : text;
  }

  #lineOf(node: unknown): number | undefined {
    const isNode = isScalar(node) || isMap(node) || isSeq(node) || isAlias(node);
    return isNode && node.range ? this.#lineAt(node.range[0]) : undefined;
  }

  #refuse(line: number, message: string): undefined {
    this.mistakes.push({ line, message });
  }
}

function fieldOf(path: Path): string {
  return path.findLast((step) => typeof step === "string") ?? "An item";
}
