import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { hasFolderPicker } from "../../transfer/folders/choose.ts";
import { Card } from "../../ui/page.tsx";

export function Limits(): ReactNode {
  return (
    <Card
      title="What a browser cannot see"
      description={
        <>
          For a copy with all of these, or on a schedule, <Link to="/start">use the command</Link>. Both add
          to the same job and share its data.
        </>
      }
    >
      <ul className="plain-list">
        <li>
          <strong>Symbolic links, owners and permissions</strong> are never in a browser's backup, nor are
          names that are not valid Unicode.
        </li>
        {hasFolderPicker() && (
          <li>
            <strong>The folder picker hides some names</strong> without telling: <code>*.lnk</code>,{" "}
            <code>*.url</code>, those that start or end with <code>~</code>, those with a character such as{" "}
            <code>:</code> or <code>?</code>, and on Windows <code>*.ini</code>, <code>*.cfg</code> and{" "}
            <code>*.dll</code>. Dropping the folder or selecting its files includes them.
          </li>
        )}
        <li>
          <strong>Selecting a folder's files leaves out empty folders,</strong> and sometimes a folder that a
          link points to. A file that changes afterwards cannot be read. Dropping the folder has none of these
          limits.
        </li>
      </ul>
    </Card>
  );
}
