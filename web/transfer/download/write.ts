type Parts = AsyncIterable<Uint8Array>;

/** Chromium can keep a Blob on disk. Other browsers may need the memory for all of it. */
export async function blobOf(parts: Parts, type: string): Promise<Blob> {
  const blobs: Blob[] = [];
  for await (const part of parts) blobs.push(new Blob([part as Uint8Array<ArrayBuffer>]));
  return new Blob(blobs, { type });
}

/** The file gets its content only when that is whole. */
export async function writeInto(file: FileSystemFileHandle, parts: Parts): Promise<void> {
  const stream = await file.createWritable();
  try {
    for await (const part of parts) await stream.write(part as Uint8Array<ArrayBuffer>);
  } catch (error) {
    await stream.abort().catch(() => {});
    throw error;
  }
  await stream.close();
}
