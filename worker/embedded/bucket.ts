// Miniflare's R2 is made for development. It never flushes an object to the disk, so a power cut could empty a
// pack that the hub has confirmed, and it hashes in reads so small that they cost more than a backup's
// compression. This mends the two calls that store an object. The checks and the files stay as they are.
import { open } from "node:fs/promises";
import { dirname, join } from "node:path";
import { R2_PLUGIN, Response, type Service, type V4WorkerOptions } from "miniflare";
import { HoldfastError } from "../../core/errors.ts";

const FLUSHER = "disk-flusher";
/** In the bucket's source: what is there, and what takes its place. */
const CALLS = {
  "readPrefix(body, metadataSize)": "takePrefix(body, metadataSize)",
  "this.blob.put(value.pipeThrough(digesting))": "putBlob(this, value, digesting)",
};
const FUNCTIONS = `
async function takePrefix(body, length) {
  const reader = body.getReader({ mode: "byob" });
  const { value } = await reader.readAtLeast(length, new Uint8Array(length));
  reader.releaseLock();
  return [value, body];
}

async function putBlob({ blob, env }, value, digesting) {
  const file = new IdentityTransformStream();
  const [reader, writer] = [value.getReader({ mode: "byob" }), file.writable.getWriter()];
  const [hashing, hashed] = [digesting.writable.getWriter(), digesting.readable.getReader()];
  async function copy() {
    for (let buffer = new ArrayBuffer(262144); ; ) {
      const { value: part, done } = await reader.readAtLeast(buffer.byteLength, new Uint8Array(buffer));
      if (part?.length > 0) await Promise.all([hashing.write(part), hashed.read()]).then(() => writer.write(part));
      if (done) return Promise.all([hashing.close(), writer.close()]);
      buffer = part.buffer;
    }
  }
  const copied = copy().catch((error) => writer.abort(error).then(() => Promise.reject(error)));
  const [id] = await Promise.all([blob.put(file.readable), copied]);
  const flushed = await env.FLUSHER.fetch("http://flusher/" + id);
  if (!flushed.ok) throw new Error(await flushed.text());
  return id;
}
`;

/** Call once, before Miniflare starts. Gives a worker that must be among its own. */
export function mendBucket(blobsPath: string, compatibilityDate: string): V4WorkerOptions {
  const { getServices } = R2_PLUGIN;
  R2_PLUGIN.getServices = async (options) => {
    const services = (await getServices(options)) as Service[];
    const bucket = services.find(({ name }) => name === "r2:bucket");
    if (bucket) mend(bucket);
    return services;
  };
  return {
    name: FLUSHER,
    compatibilityDate,
    modules: true,
    script: "export default { fetch: (request, env) => env.NODE.fetch(request) };",
    serviceBindings: {
      NODE: ({ url }) =>
        flush(join(blobsPath, /[0-9a-f]+$/.exec(url)?.[0] ?? "")).then(
          () => new Response(null, { status: 204 }),
          (error: Error) => new Response(error.message, { status: 500 }),
        ),
    },
  };
}

function mend(bucket: Service): void {
  const { modules, bindings } = (
    bucket as { worker: { modules: [{ esModule: string }]; bindings: object[] } }
  ).worker;
  const [module] = modules;
  for (const [call, mended] of Object.entries(CALLS)) {
    if (!module.esModule.includes(call))
      throw new HoldfastError("internal", "Miniflare is not the version that Holdfast needs. Install again.");
    module.esModule = module.esModule.replace(call, mended);
  }
  module.esModule = FUNCTIONS + module.esModule;
  bindings.push({ name: "FLUSHER", service: { name: `core:user:${FLUSHER}` } });
}

/** The file, and then its name. Windows cannot flush a folder, and need not. */
async function flush(path: string): Promise<void> {
  await sync(path, "r+");
  if (process.platform !== "win32") await sync(dirname(path), "r");
}

async function sync(path: string, flags: string): Promise<void> {
  const handle = await open(path, flags);
  await handle.sync().finally(() => handle.close());
}
