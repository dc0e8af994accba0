import { HoldfastError } from "../../core/errors.ts";
import { causeOf, errnoOf } from "../disk/errno.ts";
import { printable, printableJson } from "./escape.ts";

const CLEAR_LINE = "\r\u001b[K";

/** All that the command prints. Results go to stdout, and the rest to stderr. */
export class Output {
  isJson = false;
  /** Whoever read stdout has stopped, as `head` does. */
  isClosed = false;
  readonly hasTerminal = process.stderr.isTTY === true && process.env.TERM !== "dumb";
  #hasResult = false;
  #hasStatus = false;

  constructor() {
    // Each write's callback hears of these.
    process.stdout.on("error", () => {});
    process.stderr.on("error", () => {});
  }

  /** The command's one JSON document, or its lines. */
  async result(document: object, lines: () => string[]): Promise<void> {
    if (!this.isJson) return this.lines(lines());
    if (this.#hasResult) return;
    this.#hasResult = true;
    await this.bytes(`${printableJson(document)}\n`);
  }

  /** `whenEmpty` goes to stderr, so that a pipe gets no line that is not an item. */
  async list(items: readonly object[], whenEmpty: string, lines: () => string[]): Promise<void> {
    if (items.length === 0 && !this.isJson) this.note(whenEmpty);
    else await this.result({ items }, lines);
  }

  /** For people only. */
  async lines(lines: readonly string[]): Promise<void> {
    if (!this.isJson && lines.length > 0) await this.bytes(`${lines.map(printable).join("\n")}\n`);
  }

  /** Resolves when they are written, or when nobody reads any more. */
  bytes(data: Uint8Array | string): Promise<void> {
    this.status("");
    return new Promise((resolve, reject) => {
      if (this.isClosed) return resolve();
      process.stdout.write(data, (error) => {
        if (errnoOf(error) === "EPIPE") this.isClosed = true;
        if (!error || this.isClosed) resolve();
        else reject(new HoldfastError("destination_failed", `Cannot write the output: ${causeOf(error)}.`));
      });
    });
  }

  note(line: string): void {
    this.status("");
    process.stderr.write(`${printable(line)}\n`);
  }

  warn(message: string): void {
    this.note(`warning: ${message}`);
  }

  /** A line on a terminal that the next output replaces. */
  status(line: string): void {
    if (!this.hasTerminal || (line === "" && !this.#hasStatus)) return;
    this.#hasStatus = line !== "";
    process.stderr.write(CLEAR_LINE + printable(line).slice(0, this.columns - 1));
  }

  get columns(): number {
    return process.stderr.columns || 80;
  }

  async flush(): Promise<void> {
    this.status("");
    const written = (stream: NodeJS.WriteStream): Promise<unknown> =>
      new Promise((resolve) => stream.write("", resolve));
    await Promise.all([written(process.stdout), written(process.stderr)]);
  }
}
