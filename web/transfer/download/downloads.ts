// What the hub cannot make for an encrypted job: a file, a zip or a package.
import { hasCode, messageOf } from "../../../core/errors.ts";
import { queryClient } from "../../api/client.ts";
import { keyFor } from "../../keys/keyring.ts";
import { visibleText } from "../../ui/text.tsx";
import { toast, toastError } from "../../ui/toast.tsx";
import { isDomError } from "../folders/file-state.ts";
import { keepingTabOpen } from "../keep-open.ts";
import { Store } from "../store.ts";
import { Thread } from "../threads/rpc.ts";
import { saveBlob } from "../ui/save.ts";
import type { DownloadMethods, DownloadProgress, DownloadRequest } from "./download.worker.ts";

/** Up to this, a download is gathered and then handed to the browser, which asks no question. */
const GATHERED_BYTES = 256 * 1024 * 1024;

// Only Chromium has these.
declare global {
  interface Window {
    showSaveFilePicker?(options: { suggestedName: string }): Promise<FileSystemFileHandle>;
  }
  interface FileSystemHandle {
    remove?(): Promise<void>;
  }
}

export interface DownloadOrder extends Pick<DownloadRequest, "jobId" | "runId" | "wanted"> {
  name: string;
  /** About its size, or more. */
  bytes: number;
}

export interface Download {
  id: number;
  order: DownloadOrder;
  /** It is large, and this browser cannot write it to disk as it comes. */
  strainsMemory: boolean;
  progress?: DownloadProgress;
  /** Why requests are being retried. */
  trouble?: string | null;
  cancel(): void;
}

export const downloads = new Store<{ running: Download[] }>({ running: [] });

let lastId = 0;

/** Call it on a click, since the browser may have to ask where to put the file. A toast tells of a failure. */
export async function startDownload(order: DownloadOrder): Promise<void> {
  // Controls and direction marks could disguise a name's extension.
  const name = order.name.replace(/[\p{Cc}\p{Bidi_Control}]/gu, "_");
  let into: FileSystemFileHandle | undefined;
  try {
    if (order.bytes > GATHERED_BYTES) into = await window.showSaveFilePicker?.({ suggestedName: name });
    const blob = await keepingTabOpen("holdfast download", () => run(order, into));
    if (blob) saveBlob(blob, name);
    else toast(`${visibleText(into?.name ?? name)} is saved.`);
    if (order.wanted.kind === "package") void queryClient.invalidateQueries();
  } catch (error) {
    if (into) await removeIfEmpty(into).catch(() => {});
    if (hasCode(error, "cancelled") || isDomError(error, "AbortError")) return;
    toastError(`The download of ${visibleText(name)} failed. ${visibleText(messageOf(error))}`);
  }
}

async function run(order: DownloadOrder, into: FileSystemFileHandle | undefined): Promise<Blob | undefined> {
  const { jobId, runId, wanted, bytes } = order;
  const request = { jobId, runId, wanted, into, key: keyFor(jobId) };
  const id = ++lastId;
  const change = (edit: (running: Download[]) => Download[]): void =>
    downloads.update({ running: edit(downloads.get().running) });
  const advance = (changes: Partial<Download>): void =>
    change((running) => running.map((each) => (each.id === id ? { ...each, ...changes } : each)));
  const thread = new Thread<DownloadMethods>(
    new Worker(new URL("./download.worker.ts", import.meta.url), { type: "module" }),
    {
      onProgress: (progress: DownloadProgress) => advance({ progress }),
      onTrouble: (trouble: string | null) => advance({ trouble }),
    },
  );
  const cancel = (): void => void thread.call("cancel").catch(() => {});
  change((running) => [...running, { id, order, cancel, strainsMemory: !into && bytes > GATHERED_BYTES }]);
  try {
    return await thread.call("download", request);
  } finally {
    thread.stop();
    change((running) => running.filter((each) => each.id !== id));
  }
}

/** The picker makes an empty file at once, which could pass for the download. */
async function removeIfEmpty(file: FileSystemFileHandle): Promise<void> {
  if ((await file.getFile()).size === 0) await file.remove?.();
}
