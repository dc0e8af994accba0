import type { SizedStream } from "../../core/stores/store.ts";

/**
 * Hands `consume` a stream that knows its length, which R2 and `fetch` need. `onPart` is called as each
 * part is taken. When `consume` ends early, the rest is not read.
 */
export async function withFixedLength<Result>(
  { length, parts }: SizedStream,
  consume: (stream: ReadableStream) => Promise<Result>,
  onPart?: () => void,
): Promise<Result> {
  const { readable, writable } = new FixedLengthStream(length);
  const writer = writable.getWriter();
  writer.closed.catch(() => {});
  let isOver = false;
  const pump = async (): Promise<void> => {
    for await (const part of parts) {
      if (isOver) throw new Error("The rest of the body is not wanted.");
      await writer.write(part);
      onPart?.();
    }
    await writer.close();
  };
  pump()
    .catch((error: unknown) => writer.abort(error))
    .catch(() => {});
  try {
    return await consume(readable);
  } finally {
    isOver = true;
  }
}
