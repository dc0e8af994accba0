import type { ComponentProps, ReactNode } from "react";
import { type ByteString, baseName, toText } from "../../../core/names.ts";
import { useJob } from "../../api/jobs.ts";
import { startDownload } from "../../transfer/download/downloads.ts";
import { downloadUrl, queryOfPath } from "./paths.ts";

interface DownloadProps extends Pick<ComponentProps<"a">, "className" | "title" | "aria-label" | "children"> {
  kind: "file" | "dir";
  runId: string;
  path: ByteString;
  /** Its size, or more. */
  bytes: number;
}

/** A file, or a folder as a zip: from the hub, or for an encrypted job made in this tab. */
export function DownloadControl({ kind, runId, path, bytes, ...props }: DownloadProps): ReactNode {
  const job = useJob();
  if (!job.encryption)
    return (
      <a {...props} download href={downloadUrl(kind, { job_id: job.id, run_id: runId }, queryOfPath(path))} />
    );
  const start = (): Promise<void> =>
    startDownload({
      jobId: job.id,
      runId,
      wanted: { kind: kind === "dir" ? "zip" : "file", path },
      name: `${toText(baseName(path)) || job.name}${kind === "dir" ? ".zip" : ""}`,
      bytes,
    });
  return <button {...props} type="button" onClick={start} />;
}
