import { type ReactNode, useState } from "react";
import { messageOf } from "../../../core/errors.ts";
import { MAX_RULES_LENGTH, parseRulesFile } from "../../../core/ignore/rules-file.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useCanEditJob, useJob } from "../../api/jobs.ts";
import { Button } from "../../ui/button.tsx";
import { CodeBlock } from "../../ui/code.tsx";
import { TextAreaField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { Card } from "../../ui/page.tsx";
import { toast } from "../../ui/toast.tsx";

/** The switches default to true, so they are spelled out. Hidden files are kept, since they include .git and .ssh. */
const TEMPLATE = `{
  // From the top of the source, such as "build/cache".
  "ignorePaths": [],
  // Names that start with a dot, such as .git.
  "ignoreHidden": false,
  // Temporary files, and entries with meta.expi above 0.
  "ignoreExpi": true,
  // Thumbs.db and its like.
  "ignoreThumbnail": true,
  // Extensions, such as "iso". "" is no extension.
  "whiteTypes": [],
  "blackTypes": [],
  // Media types, such as "video/*".
  "whiteMimes": [],
  "blackMimes": [],
  // Keys to drop from an entry's meta.
  "ignoreMetaKeys": [],
  // Whether an import translates references to ids.
  "restoreMappingIds": true
}
`;

export function IgnoresCard(): ReactNode {
  const { ignores } = useJob();
  const editable = useCanEditJob();
  if (!editable && ignores === null) return null;
  return (
    <Card
      title="Ignore rules"
      description="An ignores.json leaves out files by path, extension or media type, beside the job's patterns. Each run reports how much each rule left out."
    >
      {editable ? <IgnoresForm /> : <CodeBlock label="the ignore rules">{ignores ?? ""}</CodeBlock>}
    </Card>
  );
}

function IgnoresForm(): ReactNode {
  const job = useJob();
  // Until a person types, the form follows the job, so that they never edit rules that are out of date.
  const [edited, setEdited] = useState<string>();
  const draft = edited ?? job.ignores;
  const ignores = draft?.trim() ? draft : null;
  const mistake = ignores === null ? undefined : mistakeIn(ignores);
  const save = useAction(
    () => api.updateJob({ params: { job_id: job.id }, body: { ignores } }),
    () => {
      toast(ignores === null ? "Ignore rules removed." : "Ignore rules saved.");
      setEdited(undefined);
    },
  );
  if (draft === null) {
    return (
      <div className="row">
        <Button onClick={() => setEdited(TEMPLATE)}>Start from a template</Button>
        <span className="muted">This job has none.</span>
      </div>
    );
  }
  return (
    <Form
      action={save}
      submit="Save rules"
      disabled={mistake !== undefined}
      onCancel={draft === job.ignores ? undefined : () => setEdited(undefined)}
    >
      <TextAreaField
        label="ignores.json"
        hint="Comments are allowed. Save it empty to remove the rules."
        error={mistake}
        className="mono"
        rows={20}
        maxLength={MAX_RULES_LENGTH}
        spellCheck={false}
        autoCapitalize="off"
        value={draft}
        onChange={setEdited}
      />
      <p className="field-hint">
        With a white list, only what it names is backed up, and black beats white. A value that starts with ^
        or $ is a regular expression. A switch that you leave out is on.
      </p>
    </Form>
  );
}

function mistakeIn(text: string): string | undefined {
  try {
    parseRulesFile(text);
    return undefined;
  } catch (error) {
    return messageOf(error).replace(/^line/, "Line");
  }
}
