import "./transfer.css";
import type { ReactNode } from "react";
import { formatBytes } from "../../../core/units.ts";
import { Progress } from "../../ui/figures.tsx";
import { formatDuration } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";

interface ProgressLineProps {
  label: string;
  /** Undefined while the total is unknown. */
  fraction?: number;
  children: ReactNode;
}

export function ProgressLine({ label, fraction, children }: ProgressLineProps): ReactNode {
  return (
    <div>
      <Progress label={label} fraction={fraction} />
      <p className="progress-line">
        <span>{children}</span>
        {fraction !== undefined && <span>{Math.floor(Math.min(1, fraction) * 100)}%</span>}
      </p>
    </div>
  );
}

export function formatRate(rate: number | undefined): string {
  return rate === undefined ? "–" : `${formatBytes(rate)}/s`;
}

export function formatTimeLeft(bytesLeft: number | undefined, rate: number | undefined): string {
  return bytesLeft && bytesLeft > 0 && rate ? formatDuration(Math.ceil(bytesLeft / rate)) : "–";
}

export function TroubleNotice({ reason }: { reason: string | null | undefined }): ReactNode {
  if (!reason) return null;
  return (
    <div role="status">
      <Notice tone="warn" title="Waiting for the connection">
        {reason} Nothing is lost, and this goes on by itself once the hub answers.
      </Notice>
    </div>
  );
}

export function InsecureNotice(): ReactNode {
  return (
    <Notice tone="warn" title="This needs a secure connection">
      Browsers offer hashing and folder access only to pages that come over HTTPS or from localhost. Open the
      hub at such an address, or use the <code>holdfast</code> command.
    </Notice>
  );
}
