import { createCipheriv, createHash } from "node:crypto";
import type { Listing, SizedStream, TargetStore } from "../store.ts";

export const MIB = 1024 * 1024;

export const bytesOf = (text: string) => new TextEncoder().encode(text);
export const textOf = (bytes?: Uint8Array) => bytes && new TextDecoder().decode(bytes);
export const hashOf = (bytes?: Uint8Array) => bytes && createHash("sha256").update(bytes).digest("hex");

/** The same bytes each time, with no pattern that could hide parts out of order. */
export function noise(length: number): Uint8Array {
  return new Uint8Array(
    createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(length)),
  );
}

/** `length` may lie, and `error` ends the stream in place of its natural end. */
export function streamOf(
  bytes: Uint8Array,
  { length = bytes.length, error }: { length?: number; error?: Error } = {},
): SizedStream {
  async function* parts() {
    for (let start = 0; start < bytes.length; start += 300_001) yield bytes.subarray(start, start + 300_001);
    if (error) throw error;
  }
  return { length, parts: parts() };
}

/** Every page, sorted. */
export async function listAll(store: Pick<TargetStore, "list">, folder: string): Promise<Listing> {
  const all: Listing = { objects: [], folders: [] };
  let cursor: string | undefined;
  do {
    const page = await store.list(folder, cursor);
    all.objects.push(...page.objects);
    all.folders.push(...page.folders);
    cursor = page.cursor;
  } while (cursor !== undefined);
  return { objects: all.objects.sort((a, b) => (a.name < b.name ? -1 : 1)), folders: all.folders.sort() };
}

export async function namesIn(store: Pick<TargetStore, "list">, folder: string): Promise<string[]> {
  const { objects, folders } = await listAll(store, folder);
  return [...objects.map(({ name }) => name), ...folders.map((name) => `${name}/`)].sort();
}

/** For `toMatchObject`. */
export const failure = (kind: string) => ({ code: "store_failed", details: { kind } });
