import { type ReactNode, useState } from "react";
import { COMMAND_DOWNLOAD_PATH } from "../../../core/api/routes/system.ts";
import type { Node } from "../../../core/api/schemas/nodes.ts";
import { shellPath, shellQuote } from "../../../core/shell-quote.ts";
import { useAction } from "../../api/action.ts";
import { api, POLL } from "../../api/client.ts";
import { useNodes } from "../../api/directory.ts";
import { Button } from "../../ui/button.tsx";
import { CodeBlock } from "../../ui/code.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { TextAreaField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { UserText } from "../../ui/text.tsx";

export function NewNodeDialog({ onClose }: { onClose: () => void }): ReactNode {
  const [name, setName] = useState("");
  const create = useAction(() => api.createNode({ body: { name } }));
  return (
    <Dialog title="Add node" onClose={onClose}>
      {create.data ? (
        <Enrolment node={create.data} onClose={onClose} />
      ) : (
        <Form action={create} submit="Add node" onCancel={onClose}>
          <TextField
            label="Name"
            hint="Of the machine that will run the agent, such as nas."
            required
            maxLength={200}
            value={name}
            onChange={setName}
          />
        </Form>
      )}
    </Dialog>
  );
}

export function RenewDialog({ node, onClose }: { node: Node; onClose: () => void }): ReactNode {
  const renew = useAction(() => api.renewEnrollment({ params: { node_id: node.id } }));
  return (
    <Dialog title="New enrolment token" onClose={onClose}>
      {renew.data ? (
        <Enrolment node={renew.data} onClose={onClose} />
      ) : (
        <Form action={renew} submit="Create token" onCancel={onClose}>
          <p>
            The machine that uses it becomes{" "}
            <strong>
              <UserText>{node.name}</UserText>
            </strong>
            , with its jobs and the credentials of its targets.{" "}
            {node.enrolled_at === null
              ? "The earlier token stops working."
              : "The present agent is shut out at that moment."}
          </p>
        </Form>
      )}
    </Dialog>
  );
}

interface EnrolmentProps {
  node: Node & { enrollment_token: string };
  onClose: () => void;
}

function Enrolment({ node, onClose }: EnrolmentProps): ReactNode {
  const [folders, setFolders] = useState(node.allowed_dirs.join("\n"));
  const current = useNodes(POLL.busy).data?.find(({ id }) => id === node.id) ?? node;
  // An earlier agent may be online already, so the token must have been used too.
  const isConnected = current.status === "online" && current.enrollment_expires_at === null;
  const allowed = folders.split("\n").filter((line) => line.trim() !== "");
  const allow = allowed.map((folder) => shellPath(folder.trim())).join(" ") || "FOLDER";
  return (
    <>
      {!isConnected && (
        <>
          <TextAreaField
            label="Folders that the agent may touch"
            hint="One a line. It reads and writes nowhere else, whatever the hub asks."
            className="mono"
            rows={2}
            autoFocus
            spellCheck={false}
            placeholder="/srv"
            value={folders}
            onChange={setFolders}
          />
          <p>On the machine, get the command. It needs Node 20.15 or newer.</p>
          <CodeBlock label="the download command">
            {`curl -fsSL -o ~/holdfast.cjs ${shellQuote(location.origin + COMMAND_DOWNLOAD_PATH)}`}
          </CodeBlock>
          <p>Then start the agent.</p>
          <CodeBlock label="the agent's command">
            {`node ~/holdfast.cjs agent --url ${shellQuote(location.origin)} --enroll ${shellQuote(node.enrollment_token)} --allow ${allow}`}
          </CodeBlock>
        </>
      )}
      <div aria-live="polite">
        {isConnected ? (
          <Notice tone="good" title="The node is online">
            The agent on <UserText>{current.hostname ?? current.name}</UserText> has connected. Jobs and
            targets can now use it.
          </Notice>
        ) : (
          <Notice tone="warn" title="Waiting for the agent">
            The token in this command is shown only now. It works once
            {node.enrollment_expires_at !== null && `, until ${formatDateTime(node.enrollment_expires_at)}`}.
          </Notice>
        )}
      </div>
      <div className="form-actions">
        <Button variant={isConnected ? "primary" : undefined} onClick={onClose}>
          Done
        </Button>
      </div>
    </>
  );
}
