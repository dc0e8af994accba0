import { MAX_OBJECT_BYTES } from "../api/constants.ts";
import { needsKey } from "../crypto/seal.ts";
import { HoldfastError } from "../errors.ts";
import { readRanges } from "../read/hub-objects.ts";
import { failureKind, type SizedStream, type TargetStore } from "../stores/store.ts";
import { formatBytes } from "../units.ts";
import { type HubRun, NO_PROGRESS } from "./hub-run.ts";

export type FolderStore = Pick<TargetStore, "put" | "get">;

/** The folder that a run writes its copy into: on the node's `own` store, or else through the hub. */
export async function openRunFolder(run: HubRun, folder: string, own?: TargetStore): Promise<FolderStore> {
  const { api, params, signal, send } = run;
  // The hub chooses a run's format, and these hold plain text.
  if (run.isEncrypted) throw needsKey("A folder format", "Only chunked_v1 can be encrypted.");
  // From this on, the hub knows that an unfinished run may have left something to remove.
  await send(() => api.reportProgress({ params, body: NO_PROGRESS, signal }));
  if (own) {
    return {
      // A stream cannot be sent twice.
      put: (key, body) =>
        body instanceof Uint8Array
          ? send(() => own.put(`${folder}/${key}`, body))
          : own.put(`${folder}/${key}`, body),
      get: (key, range) => look(run, () => own.get(`${folder}/${key}`, range)),
    };
  }
  return {
    async put(key, content) {
      const body = content instanceof Uint8Array ? content : await gather(key, content);
      await send(() => api.putRunObject({ params, query: { key }, body, signal }));
    },
    get: (key, range) =>
      look(run, () =>
        readRanges(api, range, signal, (headers) =>
          api.readRunObject({ params, query: { key }, headers, signal }),
        ),
      ),
  };
}

/** A job's first writer looks before the job's folder exists. That failure is for it to judge, and ends no run. */
async function look<Result>({ send }: HubRun, read: () => Promise<Result>): Promise<Result> {
  const outcome = await send(() =>
    read().then(
      (value) => ({ value }),
      (error: unknown) => {
        if (failureKind(error) !== "config") throw error;
        return { error };
      },
    ),
  );
  if ("error" in outcome) throw outcome.error;
  return outcome.value;
}

async function gather(key: string, { length, parts }: SizedStream): Promise<Uint8Array> {
  if (length > MAX_OBJECT_BYTES) {
    const remedy = "Let the node that runs the job own the target, or use archive_v1 or chunked_v1.";
    throw new HoldfastError(
      "body_too_large",
      `${key} is larger than the ${formatBytes(MAX_OBJECT_BYTES)} that pass through the hub as one object. ${remedy}`,
    );
  }
  const bytes = new Uint8Array(length);
  let offset = 0;
  for await (const part of parts) {
    bytes.set(part, offset);
    offset += part.length;
  }
  if (offset !== length)
    throw new HoldfastError("source_failed", `${key} ended after ${offset} of its ${length} bytes.`);
  return bytes;
}
