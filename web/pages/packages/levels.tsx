import type { ReactNode } from "react";
import type { ObjectLevel } from "../../../core/levels/levels.ts";
import type { TreeLevel } from "../../../core/restore/plan.ts";
import type { ImportSettings } from "../../transfer/packages/import.worker.ts";
import { SelectField, TextField } from "../../ui/fields.tsx";
import { Card } from "../../ui/page.tsx";

const TREE_LEVELS = {
  1: [
    "1: Add and replace",
    "Where a file meets a folder of the same name, it is skipped. Nothing is deleted.",
  ],
  2: ["2: Also swap files and folders", "A file replaces a folder of the same name, and the reverse."],
  3: [
    "3: Mirror the package",
    "What the package lacks is deleted too, unless its backup ignored it or could not read it.",
  ],
} as const;

const OBJECT_LEVELS = {
  0: ["Keep everything", "Ids, metadata, modes and links stay exactly as they are."],
  1: ["1: Content only", "Metadata, modes and links are dropped. Entries get new ids."],
  2: ["2: With metadata and links", "Modes are dropped. Entries get new ids, and links follow the move."],
  3: ["3: With modes too", "Entries get new ids, and links follow the move."],
  4: ["4: As it was, where it was", "Everything is kept, at its original path, so there is no subfolder."],
} as const;

interface LevelsProps {
  settings: ImportSettings;
  onChange(changes: Partial<ImportSettings>): void;
}

export function LevelsCard({
  settings: { subfolder, treeLevel, objectLevel },
  onChange,
}: LevelsProps): ReactNode {
  return (
    <Card title="How to merge">
      <div className="fields">
        <TextField
          label="Subfolder"
          hint="Optional. Without one, the contents go to the top of the snapshot."
          maxLength={4096}
          disabled={objectLevel === 4}
          value={subfolder}
          onChange={(text) => onChange({ subfolder: text })}
        />
        <SelectField
          label="Tree level"
          hint={TREE_LEVELS[treeLevel][1]}
          options={titlesOf(TREE_LEVELS)}
          value={String(treeLevel)}
          onChange={(level) => onChange({ treeLevel: Number(level) as TreeLevel })}
        />
        <SelectField
          label="Object level"
          hint={OBJECT_LEVELS[objectLevel ?? 0][1]}
          options={titlesOf(OBJECT_LEVELS)}
          value={String(objectLevel ?? 0)}
          onChange={(level) =>
            onChange({
              objectLevel: level === "0" ? undefined : (Number(level) as ObjectLevel),
              subfolder: level === "4" ? "" : subfolder,
            })
          }
        />
      </div>
    </Card>
  );
}

function titlesOf(levels: Record<number, readonly [string, string]>): Record<string, string> {
  return Object.fromEntries(Object.entries(levels).map(([level, [title]]) => [level, title]));
}
