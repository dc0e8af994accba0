import "./packages.css";
import { getRouteApi } from "@tanstack/react-router";
import { PackageX } from "lucide-react";
import type { ReactNode } from "react";
import { useJob } from "../../api/jobs.ts";
import { useCan } from "../../api/session.ts";
import { InsecureNotice } from "../../transfer/ui/status.tsx";
import { Segments } from "../../ui/segments.tsx";
import { EmptyState } from "../../ui/states.tsx";
import { KeyGate } from "../encryption/gate.tsx";
import { Export } from "./export.tsx";
import { Import } from "./import.tsx";
import { SyncCard } from "./sync.tsx";

const route = getRouteApi("/app/jobs/$job_id/packages");

type View = "export" | "import" | "sync";

export function PackagesPage(): ReactNode {
  const job = useJob();
  const canBackUp = useCan("backup");
  const { view: wanted } = route.useSearch();
  const navigate = route.useNavigate();
  if (job.format === "volume_v1") {
    return (
      <EmptyState icon={PackageX} title="This job has no packages">
        A volume archive lists no files, so it cannot be exported or merged.
      </EmptyState>
    );
  }
  const views: Partial<Record<View, string>> = {
    export: "Export",
    ...(canBackUp && job.status === "active" && { import: "Import" }),
    ...(canBackUp && { sync: "Sync" }),
  };
  const view = (Object.keys(views) as View[]).find((each) => each === wanted) ?? "export";
  return (
    <div className="stack transfer packages">
      {canBackUp && (
        <div className="row">
          <Segments
            label="Packages"
            options={views}
            value={view}
            onChange={(to) => navigate({ search: to === "export" ? {} : { view: to }, resetScroll: false })}
          />
        </div>
      )}
      {view === "export" && (
        <KeyGate>
          <Export />
        </KeyGate>
      )}
      {view === "import" &&
        (isSecureContext ? (
          <KeyGate>
            <Import />
          </KeyGate>
        ) : (
          <InsecureNotice />
        ))}
      {view === "sync" && <SyncCard />}
    </div>
  );
}
