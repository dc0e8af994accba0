import { type ComponentProps, type ReactNode, useState } from "react";
import type { NewTarget, Target } from "../../../core/api/schemas/targets.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useUsableNodes } from "../../api/directory.ts";
import { Dialog } from "../../ui/dialog.tsx";
import { SelectField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { NodeSelect } from "../nodes/parts.tsx";
import { CredentialFields, type Credentials, NO_CREDENTIALS } from "./credentials.tsx";

const TYPES: Record<NewTarget["type"], string> = {
  s3: "S3 bucket",
  webdav: "WebDAV server",
  local_dir: "Folder on a node",
};

const BLANK = {
  name: "",
  node_id: "",
  base_dir: "",
  url: "",
  endpoint: "",
  region: "",
  bucket: "",
  prefix: "",
};
type Draft = typeof BLANK;

function targetOf(type: NewTarget["type"], draft: Draft, credentials: Credentials): NewTarget {
  const { name, base_dir, url, endpoint, region, bucket, prefix } = draft;
  const { username, password, access_key, secret_key } = credentials;
  const owned = { name, node_id: draft.node_id || null };
  if (type === "local_dir") return { ...owned, type, base_dir };
  if (type === "webdav") return { ...owned, type, url, username, password };
  return { ...owned, type, endpoint, region: region || "us-east-1", bucket, prefix, access_key, secret_key };
}

interface NewTargetProps {
  onAdded: (target: Target) => void;
  onClose: () => void;
}

export function NewTargetDialog({ onAdded, onClose }: NewTargetProps): ReactNode {
  const hasNodes = useUsableNodes().length > 0;
  const [type, setType] = useState<NewTarget["type"]>("s3");
  const [draft, setDraft] = useState(BLANK);
  const [credentials, setCredentials] = useState(NO_CREDENTIALS);
  const create = useAction(() => api.createTarget({ body: targetOf(type, draft, credentials) }), onAdded);
  const bind = (field: keyof Draft): Omit<ComponentProps<typeof TextField>, "label"> => ({
    value: draft[field],
    onChange: (value) => setDraft({ ...draft, [field]: value }),
    autoCapitalize: "none",
    spellCheck: false,
  });
  const isFolder = type === "local_dir";
  const folderHint = hasNodes ? "The node that has the disk." : "Add a node first: a folder needs one.";
  return (
    <Dialog title="Add target" onClose={onClose}>
      <Form action={create} submit="Add and test" onCancel={onClose}>
        <p className="muted">A target's owner and location cannot be changed later.</p>
        <div className="fields">
          <TextField label="Name" required maxLength={200} {...bind("name")} />
          <SelectField label="Type" options={TYPES} value={type} onChange={setType} />
        </div>
        <NodeSelect
          label="Owner"
          hint={
            isFolder
              ? folderHint
              : "Only the owner gets the credentials and talks to it. For a server on a private network, choose a node there."
          }
          none={isFolder ? "Choose a node" : "This hub"}
          required={isFolder}
          value={draft.node_id}
          onChange={(node_id) => setDraft({ ...draft, node_id })}
        />
        {isFolder && (
          <TextField
            label="Folder"
            hint="An absolute path inside one of the node's allowed folders."
            placeholder="/mnt/backups"
            required
            {...bind("base_dir")}
          />
        )}
        {type === "webdav" && (
          <TextField
            label="URL"
            type="url"
            placeholder="https://dav.example.com/backups"
            required
            {...bind("url")}
          />
        )}
        {type === "s3" && (
          <>
            <TextField
              label="Endpoint"
              type="url"
              placeholder="https://s3.us-east-1.amazonaws.com"
              required
              {...bind("endpoint")}
            />
            <div className="fields">
              <TextField label="Bucket" required {...bind("bucket")} />
              <TextField label="Region" placeholder="us-east-1" {...bind("region")} />
            </div>
            <TextField label="Prefix (optional)" {...bind("prefix")} />
          </>
        )}
        <CredentialFields type={type} value={credentials} onChange={setCredentials} />
      </Form>
    </Dialog>
  );
}
