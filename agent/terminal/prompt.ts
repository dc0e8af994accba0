import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { HoldfastError } from "../../core/errors.ts";
import { normalizeTextFile } from "../../core/text.ts";

/** Typed without an echo on a terminal; otherwise all of stdin. */
export async function readSecret(prompt: string, signal: AbortSignal): Promise<string> {
  if (!process.stdin.isTTY) return normalizeTextFile(await readStdin(signal));
  const silence = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output: silence, terminal: true, historySize: 0 });
  process.stderr.write(prompt);
  try {
    return await new Promise((resolve, reject) => {
      const cancel = (): void => reject(new HoldfastError("cancelled", "Cancelled."));
      lines.on("line", resolve).on("close", cancel).on("SIGINT", cancel);
      signal.addEventListener("abort", cancel);
    });
  } finally {
    lines.close();
    process.stderr.write("\n");
  }
}

export function readStdin(signal: AbortSignal): Promise<Uint8Array> {
  signal.addEventListener("abort", () => process.stdin.destroy(new HoldfastError("cancelled", "Cancelled.")));
  return buffer(process.stdin);
}

/** True only for an answer that begins with y. The end of stdin is a no. */
export async function confirm(question: string, signal: AbortSignal): Promise<boolean> {
  process.stderr.write(`${question} [y/N] `);
  for await (const line of createInterface({ input: process.stdin, signal })) return /^\s*y/i.test(line);
  process.stderr.write("\n");
  return false;
}
