import { MessageChannel, type MessagePort } from "node:worker_threads";

/**
 * The whole buffers behind these views, each once. Moving one takes it from every other view of it,
 * so none may come from Buffer's shared pool.
 */
export function buffersOf(views: readonly Uint8Array[]): ArrayBuffer[] {
  return [...new Set(views.map((view) => view.buffer as ArrayBuffer))].filter(
    (buffer) => buffer.byteLength > 0,
  );
}

export function allocate(size: number): Uint8Array {
  return new Uint8Array(Buffer.allocUnsafeSlow(size).buffer);
}

let nowhere: MessagePort | undefined;

/** Frees memory now, which would otherwise linger until a collection, by moving it to a closed port. */
export function freeBuffers(views: readonly Uint8Array[]): void {
  const buffers = buffersOf(views);
  if (buffers.length === 0) return;
  if (!nowhere) {
    nowhere = new MessageChannel().port1;
    nowhere.close();
  }
  nowhere.postMessage(null, buffers);
}

/** Just under the largest size that glibc adapts to. */
const ALLOCATOR_HINT_BYTES = 31 * 1024 * 1024;

/**
 * glibc returns freed memory to the system once there is twice as much as the largest buffer that it
 * has freed, and each batch then faults its pages in anew. One that is never touched raises that mark.
 */
export function keepFreedMemory(): void {
  freeBuffers([Buffer.allocUnsafeSlow(ALLOCATOR_HINT_BYTES)]);
}
