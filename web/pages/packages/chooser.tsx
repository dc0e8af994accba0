import { FileArchive, FolderOpen, PackageOpen, X } from "lucide-react";
import { type ReactNode, useState } from "react";
import { formatBytes, formatCount } from "../../../core/units.ts";
import type { ImportSession } from "../../transfer/packages/session.ts";
import {
  type PackageSource,
  sourceOfFolder,
  sourceOfZip,
  sourcesOfDrop,
} from "../../transfer/packages/sources.ts";
import { useDropAnywhere } from "../../transfer/ui/drop.ts";
import { IconButton } from "../../ui/button.tsx";
import { FileButton } from "../../ui/file-button.tsx";
import { ErrorNotice } from "../../ui/notice.tsx";
import { Card } from "../../ui/page.tsx";
import { Sub } from "../../ui/table.tsx";
import { UserText, visibleText } from "../../ui/text.tsx";

export function PackageChooser({
  session,
  isCompact,
}: {
  session: ImportSession;
  isCompact: boolean;
}): ReactNode {
  const [error, setError] = useState<unknown>();
  async function add(get: () => Promise<PackageSource[]> | PackageSource[]): Promise<void> {
    setError(undefined);
    try {
      session.add(await get());
    } catch (thrown) {
      setError(thrown);
    }
  }
  const isDragging = useDropAnywhere((transfer) => void add(() => sourcesOfDrop(transfer)));
  return (
    <>
      <ErrorNotice error={error} />
      <section
        className="chooser"
        aria-label="Add packages"
        data-compact={isCompact}
        data-dragging={isDragging}
      >
        {!isCompact && <PackageOpen />}
        <h2>{isCompact ? "Drop more packages here, or add them" : "Drop packages here"}</h2>
        {!isCompact && (
          <p>
            Zips or unpacked folders, in any order. The newest is merged onto this job's newest snapshot, as a
            new one. You see a dry run first.
          </p>
        )}
        <div className="ways">
          <FileButton
            icon={FileArchive}
            multiple
            accept=".zip"
            onFiles={(files) => add(() => files.map(sourceOfZip))}
          >
            Add zips
          </FileButton>
          <FileButton icon={FolderOpen} takesFolder onFiles={(files) => add(() => [sourceOfFolder(files)])}>
            Add a folder
          </FileButton>
        </div>
      </section>
    </>
  );
}

export function SourcesCard({
  session,
  sources,
}: {
  session: ImportSession;
  sources: PackageSource[];
}): ReactNode {
  return (
    <Card title="Packages to import">
      <ul className="list scrolling sources">
        {sources.map((source, index) => (
          // biome-ignore lint/suspicious/noArrayIndexKey: two may have the same name
          <li key={index}>
            <span>
              <UserText>{source.name}</UserText>
              <Sub>
                {source.content instanceof File
                  ? formatBytes(source.content.size)
                  : `A folder of ${formatCount(source.content.size, "file")}`}
              </Sub>
            </span>
            <IconButton
              icon={X}
              label={`Remove ${visibleText(source.name)}`}
              onClick={() => session.remove(source)}
            />
          </li>
        ))}
      </ul>
    </Card>
  );
}
