import { type ReactNode, useState } from "react";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useTargets } from "../../api/directory.ts";
import { useJob } from "../../api/jobs.ts";
import { Dialog } from "../../ui/dialog.tsx";
import { CheckField, ChoiceField, TextAreaField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { Notice } from "../../ui/notice.tsx";
import { useShowRun } from "../job/run-now.tsx";
import { AllowedFolders, NodeName, NodeSelect } from "../nodes/parts.tsx";
import { isVolume } from "../snapshots/words.ts";
import { useSnapshot } from "./context.ts";

const LEVELS = {
  add: {
    label: "Add and replace files",
    hint: "Tree level 1. Where a file and a folder share a name, it is skipped.",
  },
  replace: {
    label: "Also replace what is in the way",
    hint: "Tree level 2. A folder can be lost to a file of its name.",
  },
  mirror: {
    label: "Mirror, deleting the rest",
    hint: "Tree level 3. Whatever the snapshot lacks is deleted there.",
  },
};
const TREE_LEVELS = { add: 1, replace: 2, mirror: 3 } as const;

export function RestoreOnNodeDialog({ onClose }: { onClose: () => void }): ReactNode {
  const job = useJob();
  const snapshot = useSnapshot();
  const volume = isVolume(snapshot);
  const owner = useTargets().data?.find(({ id }) => id === snapshot.copies[0]?.target_id)?.node_id;
  const [chosenId, setChosenId] = useState(job.source?.node_id ?? "");
  const node_id = volume ? (owner ?? snapshot.node_id) : chosenId;
  const [path, setPath] = useState("");
  const [patterns, setPatterns] = useState("");
  const [level, setLevel] = useState<keyof typeof LEVELS>(volume ? "mirror" : "add");
  /** The destination for which the person agreed to deletes. Another one needs asking again. */
  const [agreedTo, setAgreedTo] = useState<string>();
  const destination = `${node_id} ${path}`;
  const restore = useAction(
    () =>
      api.restoreOnNode({
        params: { job_id: job.id, run_id: snapshot.run_id },
        body: {
          node_id,
          path,
          includes: patterns.split("\n").filter((line) => line.trim() !== ""),
          tree_level: TREE_LEVELS[level],
        },
      }),
    useShowRun(),
  );
  const mirrors = level === "mirror";
  return (
    <Dialog title="Restore on a node" onClose={onClose}>
      <Form
        action={restore}
        submit={mirrors ? "Restore and delete the rest" : "Start restore"}
        danger={mirrors}
        disabled={mirrors && agreedTo !== destination}
        onCancel={onClose}
      >
        {volume ? (
          <p>
            A volume is restored whole, as an exact mirror (tree level 3), by the node that owns its target:{" "}
            <strong>
              <NodeName id={node_id} />
            </strong>
            .
          </p>
        ) : (
          <NodeSelect label="Node" none="Choose a node" required value={node_id} onChange={setChosenId} />
        )}
        <TextField
          label="Into folder"
          hint={<AllowedFolders nodeId={node_id} />}
          className="mono"
          required
          spellCheck={false}
          value={path}
          onChange={setPath}
        />
        {!volume && (
          <>
            <TextAreaField
              label="Only these (optional)"
              hint={`One .gitignore pattern a line. With none, everything is restored.${job.encryption ? " The hub sees these patterns, and the folder." : ""}`}
              className="mono"
              rows={2}
              spellCheck={false}
              value={patterns}
              onChange={setPatterns}
            />
            <ChoiceField
              legend="If the folder is not empty"
              options={LEVELS}
              value={level}
              onChange={setLevel}
            />
          </>
        )}
        {mirrors && (
          <Notice tone="warn" title="This deletes files, with no preview and no undo">
            <CheckField
              label="Delete what the snapshot lacks from this folder"
              checked={agreedTo === destination}
              onChange={(checked) => setAgreedTo(checked ? destination : undefined)}
            />
          </Notice>
        )}
      </Form>
    </Dialog>
  );
}
