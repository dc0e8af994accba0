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
