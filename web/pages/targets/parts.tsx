import type { ReactNode } from "react";
import { type ArtifactFormat, HOSTED_TARGET_ID } from "../../../core/api/schemas/snapshots.ts";
import type { Target, TargetLocation } from "../../../core/api/schemas/targets.ts";
import { useTargets } from "../../api/directory.ts";
import { SelectField } from "../../ui/fields.tsx";
import { UserText, visibleText } from "../../ui/text.tsx";
import { describeTarget, FORMATS } from "../snapshots/words.ts";

const FORMAT_HINTS: Record<ArtifactFormat, string> = {
  chunked_v1: "Each backup stores only what has changed. The smallest and fastest.",
  archive_v1: "Each backup is a whole tar.zst, which plain tar restores.",
  raw_tree_v1: "Each backup is a whole folder of ordinary files, which any program opens.",
  volume_v1: "The whole folder as one tar.gz. It is restored only whole, and never browsed or replicated.",
};

export function describeLocation(location: TargetLocation): string {
  if (location.type === "local_dir") return location.base_dir;
  if (location.type === "webdav") return location.url;
  return `${[location.bucket, location.prefix].filter(Boolean).join("/")} at ${location.endpoint}`;
}

export function TargetName({ id }: { id: string }): ReactNode {
  const { data, isPending } = useTargets();
  const target = data?.find((each) => each.id === id);
  if (target) return <UserText>{describeTarget(target)}</UserText>;
  return isPending ? "…" : "A removed target";
}

export interface Destination {
  target_id: string;
  format: ArtifactFormat;
}

/** `sourceNodeId` is given for a job's own target, which alone can take a volume. */
function formatsFor(target: Target | undefined, encrypted: boolean, sourceNodeId?: string): ArtifactFormat[] {
  if (encrypted || !target || target.id === HOSTED_TARGET_ID) return ["chunked_v1"];
  const takesVolume = target.type === "s3" && target.node_id === sourceNodeId;
  return ["chunked_v1", "archive_v1", "raw_tree_v1", ...(takesVolume ? (["volume_v1"] as const) : [])];
}

interface DestinationFieldsProps {
  value: Destination;
  /** Ids of targets that are not offered. */
  taken: string[];
  encrypted: boolean;
  sourceNodeId?: string;
  onChange: (destination: Destination) => void;
}

export function DestinationFields({
  value,
  taken,
  encrypted,
  sourceNodeId,
  onChange,
}: DestinationFieldsProps): ReactNode {
  const targets = useTargets().data ?? [];
  const find = (id: string): Target | undefined => targets.find((target) => target.id === id);
  const chosen = find(value.target_id);
  const options: Record<string, string> = {};
  for (const target of targets) {
    if (target === chosen || !taken.includes(target.id))
      options[target.id] = visibleText(describeTarget(target));
  }
  options[value.target_id] ??= "…";
  const possible = formatsFor(chosen, encrypted, sourceNodeId);
  const formats = Object.fromEntries([...possible, value.format].map((format) => [format, FORMATS[format]]));
  const isMisplacedVolume = chosen && value.format === "volume_v1" && !possible.includes("volume_v1");
  return (
    <div className="fields">
      <SelectField
        label="Target"
        hint={
          chosen?.location ? (
            <UserText>{describeLocation(chosen.location)}</UserText>
          ) : (
            `The hub's own storage.${encrypted ? "" : " Other formats need a target of yours."}`
          )
        }
        options={options}
        value={value.target_id}
        onChange={(target_id) => {
          const fits = formatsFor(find(target_id), encrypted, sourceNodeId).includes(value.format);
          onChange({ target_id, format: fits ? value.format : "chunked_v1" });
        }}
      />
      <SelectField
        label="Format"
        hint={encrypted ? "The only format that can be encrypted." : FORMAT_HINTS[value.format]}
        error={
          isMisplacedVolume
            ? "A volume archive needs a source on a node, and an S3 target of that node."
            : undefined
        }
        options={formats as Record<ArtifactFormat, string>}
        value={value.format}
        onChange={(format) => onChange({ target_id: value.target_id, format })}
      />
    </div>
  );
}
