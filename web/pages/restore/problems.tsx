import { useMutation } from "@tanstack/react-query";
import { Download } from "lucide-react";
import type { ReactNode } from "react";
import type { RestoreProblem } from "../../../core/restore/report.ts";
import { formatCount } from "../../../core/units.ts";
import { useJob } from "../../api/jobs.ts";
import type { RestoreSession } from "../../transfer/restore/session.ts";
import { PathList } from "../../transfer/ui/path-lists.tsx";
import { saveBlob } from "../../transfer/ui/save.ts";
import { Button } from "../../ui/button.tsx";
import { ErrorNotice, Notice } from "../../ui/notice.tsx";
import { useSnapshot } from "../snapshot/context.ts";

interface ProblemsProps {
  session: RestoreSession;
  problems: RestoreProblem[];
  /** Completes "3 entries …". */
  title: string;
}

/** Entries that do not reach the folder. Unless they are damaged, they can be had as a zip. */
export function Problems({ session, problems, title }: ProblemsProps): ReactNode {
  const job = useJob();
  const snapshot = useSnapshot();
  const refused = problems.filter(({ reason }) => reason === "skipped");
  const damaged = problems.filter(({ reason }) => reason === "damaged");
  const zip = useMutation({
    mutationFn: async () =>
      saveBlob(await session.zip(refused, snapshot.ended_at), `${job.name}-remaining.zip`),
  });
  const download = (
    <Button small icon={Download} busy={zip.isPending} onClick={() => zip.mutate()}>
      Download as zip
    </Button>
  );
  return (
    <>
      {damaged.length > 0 && (
        <>
          <Notice
            tone="bad"
            title={`Damage in the store affects ${formatCount(damaged.length, "entry", "entries")}`}
          >
            Nothing damaged is ever written. Another snapshot may hold an intact copy.
          </Notice>
          <PathList label="Damaged" rows={damaged} />
        </>
      )}
      {refused.length > 0 && (
        <>
          <Notice
            tone="warn"
            title={`${formatCount(refused.length, "entry", "entries")} ${title}`}
            action={download}
          >
            The zip holds what is listed here. Unpack it into the same folder.
          </Notice>
          <ErrorNotice error={zip.error} />
          <PathList label="Not written" rows={refused} />
        </>
      )}
    </>
  );
}
