import { Files, FolderOpen, FolderUp } from "lucide-react";
import { type ReactNode, useState } from "react";
import {
  type ChosenFolder,
  chosenByDrop,
  chosenByHandle,
  chosenByInput,
  hasFolderPicker,
  pickFolder,
} from "../../transfer/folders/choose.ts";
import { useDropAnywhere } from "../../transfer/ui/drop.ts";
import { Button } from "../../ui/button.tsx";
import { FileButton } from "../../ui/file-button.tsx";
import { ErrorNotice } from "../../ui/notice.tsx";

interface ChooserProps {
  onChosen(folder: ChosenFolder): void;
  /** Something else on the page comes first. */
  isCompact: boolean;
}

/** The three ways to choose a folder. */
export function Chooser({ onChosen, isCompact }: ChooserProps): ReactNode {
  const [error, setError] = useState<unknown>();

  async function choose(get: () => Promise<ChosenFolder | undefined> | ChosenFolder): Promise<void> {
    setError(undefined);
    try {
      const folder = await get();
      if (folder) onChosen(folder);
    } catch (thrown) {
      setError(thrown);
    }
  }
  async function pick(): Promise<ChosenFolder | undefined> {
    const handle = await pickFolder("read");
    return handle && chosenByHandle(handle);
  }
  const isDragging = useDropAnywhere((transfer) => void choose(() => chosenByDrop(transfer)));

  return (
    <>
      <ErrorNotice error={error} />
      <section
        className="chooser"
        aria-label="Choose a folder"
        data-compact={isCompact}
        data-dragging={isDragging}
      >
        {!isCompact && <FolderUp />}
        <h2>{isCompact ? "Drop a folder here, or choose one" : "Drop a folder here"}</h2>
        {!isCompact && (
          <p>There is nothing to install. Only files that changed are read, and only new data is sent.</p>
        )}
        <div className="ways">
          {hasFolderPicker() && (
            <div>
              <Button icon={FolderOpen} onClick={() => choose(pick)}>
                Pick a folder
              </Button>
              {!isCompact && (
                <p className="field-hint">Remembered, so that the next backup takes one click.</p>
              )}
            </div>
          )}
          <div>
            <FileButton icon={Files} takesFolder onFiles={(files) => choose(() => chosenByInput(files))}>
              Select a folder's files
            </FileButton>
            {!isCompact && (
              <p className="field-hint">The browser calls this an upload, but nothing is sent yet.</p>
            )}
          </div>
        </div>
      </section>
    </>
  );
}
