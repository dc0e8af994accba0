import { useQuery } from "@tanstack/react-query";
import { Play, RefreshCw } from "lucide-react";
import type { ReactNode } from "react";
import { POLL, queryClient } from "../../api/client.ts";
import { useJob } from "../../api/jobs.ts";
import { type BackupSession, backupLockName } from "../../transfer/backup/session.ts";
import { forgetFolder, type RememberedFolder, recallFolder } from "../../transfer/backup/storage.ts";
import { chosenAgain } from "../../transfer/folders/choose.ts";
import { isRunningInSomeTab } from "../../transfer/keep-open.ts";
import { Button } from "../../ui/button.tsx";
import { Notice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { UserText, visibleText } from "../../ui/text.tsx";
import { Time } from "../../ui/time.tsx";
import { toastError } from "../../ui/toast.tsx";

type Remembered = RememberedFolder & { isRunning: boolean };

export function useRemembered(jobId: string): Remembered | null | undefined {
  return useQuery({
    queryKey: ["remembered folder", jobId],
    async queryFn() {
      const folder = await recallFolder(jobId);
      return folder ? { ...folder, isRunning: await isRunningInSomeTab(backupLockName(jobId)) } : null;
    },
    refetchInterval: POLL.idle,
    gcTime: 0,
  }).data;
}

/** The folder that this browser last backed up to the job. */
export function RememberedCard({
  session,
  folder,
}: {
  session: BackupSession;
  folder: Remembered;
}): ReactNode {
  const job = useJob();
  const { name, handle, unfinished, isRunning } = folder;
  if (isRunning) {
    return (
      <Notice title="Another tab is at work">
        It is backing up <UserText>{name}</UserText> to this job.
      </Notice>
    );
  }

  async function again(starts: boolean): Promise<void> {
    if (!handle) return;
    session.choose(await chosenAgain(handle));
    if (starts) await session.backUp(false);
  }
  async function forget(): Promise<void> {
    await forgetFolder(job.id);
    await queryClient.invalidateQueries({ queryKey: ["remembered folder"] });
  }
  return (
    <Card
      title={unfinished ? `The backup of ${visibleText(name)} did not finish` : visibleText(name)}
      description={
        unfinished ? (
          <>
            It began <Time at={unfinished.startedAt} />.{" "}
            {handle ? "Resume it, and" : "Choose the same folder below, and"} it goes on from what the hub
            already has.
          </>
        ) : (
          "This browser remembers the folder for this job."
        )
      }
      actions={
        <>
          <Button variant="quiet" onClick={forget}>
            Forget
          </Button>
          {handle && (
            <>
              <Button onClick={() => again(false).catch(toastError)}>Show changes</Button>
              <Button
                variant="primary"
                icon={unfinished ? Play : RefreshCw}
                onClick={() => again(true).catch(toastError)}
              >
                {unfinished ? "Resume" : "Back up again"}
              </Button>
            </>
          )}
        </>
      }
    />
  );
}
