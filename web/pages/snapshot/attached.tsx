import { Tag } from "lucide-react";
import { type ReactNode, useState } from "react";
import { createPortal } from "react-dom";
import type { ApiEntry } from "../../../core/api/schemas/entries.ts";
import { IconButton } from "../../ui/button.tsx";
import { CodeBlock } from "../../ui/code.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { Facts } from "../../ui/figures.tsx";
import { UserText, visibleText } from "../../ui/text.tsx";

/** Shows the id and meta that an API user gave an entry. Nothing for an entry without them. */
export function AttachedButton({ entry: { name, path, id, meta = null } }: { entry: ApiEntry }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  if (id === null && meta === null) return null;
  const facts = {
    Path: <UserText>{path}</UserText>,
    Id: id !== null && (
      <code>
        <UserText>{id}</UserText>
      </code>
    ),
  };
  return (
    <>
      <IconButton icon={Tag} label={`Id and meta of ${visibleText(name)}`} onClick={() => setOpen(true)} />
      {isOpen &&
        // Outside the table, whose cells' styles it would inherit.
        createPortal(
          <Dialog title="Id and meta" onClose={() => setOpen(false)}>
            <Facts facts={facts} />
            {meta !== null && <CodeBlock label="the meta">{JSON.stringify(meta, null, 2)}</CodeBlock>}
          </Dialog>,
          document.body,
        )}
    </>
  );
}
