import { primitives } from "../../../core/testing/primitives.ts";
import type { Process } from "./process.ts";

/** A target's objects, by their keys within the job's folder. */
export class Bucket {
  readonly objects = new Map<string, Uint8Array>();
  /** Runs after each write and each delete. */
  onChange = (_key: string, _before: Uint8Array | undefined): void => {};
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }

  set(key: string, bytes: Uint8Array | undefined): void {
    const before = this.objects.get(key);
    if (bytes) this.objects.set(key, bytes);
    else this.objects.delete(key);
    if (bytes || before) this.onChange(key, before);
  }

  /** R2, as `caller` reaches it. */
  binding(caller: Process) {
    const call = (verb: string, keys: string[], effect) =>
      caller.call(`${this.name}: ${verb} ${keys.map(inner).join(" ")}`, effect);
    return {
      put: async (key, content, { sha256 }) => {
        const bytes = content instanceof Uint8Array ? new Uint8Array(content) : await readAll(content);
        await call("put", [key], () => {
          if (sha256 && primitives.sha256(bytes) !== sha256) throw new Error("Bad digest (10037)");
          this.set(inner(key), bytes);
        });
      },
      get: (key, { range }) => call("get", [key], () => this.#read(inner(key), range)),
      head: (key) => call("head", [key], () => this.#read(inner(key))),
      delete: (keys) =>
        call("delete", keys, () => {
          for (const key of keys) this.set(inner(key), undefined);
        }),
      list: (options) => call("list", [options.prefix], () => this.#list(options)),
    };
  }

  #read(key: string, { offset = 0, length = Number.POSITIVE_INFINITY } = {}) {
    const whole = this.objects.get(key);
    if (!whole) return null;
    if (offset > 0 && offset >= whole.length) throw new Error("The range is not satisfiable (10039)");
    const body = whole.slice(offset, offset + length);
    return { size: whole.length, body, arrayBuffer: async () => body.buffer };
  }

  #list({ prefix, delimiter }) {
    const start = inner(prefix);
    const objects = [];
    const folders = new Set<string>();
    for (const key of [...this.objects.keys()].filter((key) => key.startsWith(start)).sort()) {
      const [name, ...deeper] = key.slice(start.length).split("/");
      if (delimiter && deeper.length > 0) folders.add(`${prefix}${name}/`);
      else objects.push({ key: prefix + key.slice(start.length), size: this.objects.get(key).length });
    }
    return { objects, delimitedPrefixes: [...folders], truncated: false };
  }
}

/** A history has one job, so the organization and the job are left off. */
function inner(key: string): string {
  return key.replace(/^[^/]+\/[^/]+\//, "");
}

async function readAll(stream: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  return new Uint8Array(Buffer.concat(await Array.fromAsync(stream)));
}
