import { type ReactNode, useState } from "react";
import type { Scope } from "../../../core/api/access.ts";
import { DAY, systemClock, unixSeconds } from "../../../core/time.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useSession } from "../../api/session.ts";
import { Dialog } from "../../ui/dialog.tsx";
import { CheckField, SelectField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { ShownOnce } from "../../ui/secret.tsx";
import { JobSelect } from "../jobs/select.tsx";

const SCOPES: Record<Scope, string> = {
  backup: "Add snapshots. Cannot read or delete them.",
  read: "List, browse and restore.",
  manage: "Both of those, and pin, delete, and change jobs and retention.",
  admin: "Everything, including members and forced deletes.",
};
const LIFETIMES = {
  "7": "In 7 days",
  "30": "In 30 days",
  "90": "In 90 days",
  "365": "In a year",
  never: "Never",
};

export function NewTokenDialog({ onClose }: { onClose: () => void }): ReactNode {
  const held = useSession().scopes;
  const [name, setName] = useState("");
  const [scopes, setScopes] = useState<Scope[]>(["backup", "read"]);
  const [jobId, setJobId] = useState("");
  const [days, setDays] = useState<keyof typeof LIFETIMES>("never");
  const create = useAction(() => {
    const expires_at = days === "never" ? null : unixSeconds(systemClock) + Number(days) * DAY;
    return api.createToken({ body: { name, scopes, job_id: jobId || null, expires_at } });
  });

  return (
    <Dialog title="New token" onClose={onClose}>
      {create.data ? (
        <ShownOnce label="token" secret={create.data.token} onClose={onClose}>
          Pass it to <code>holdfast login</code>, or set <code>HOLDFAST_TOKEN</code>.
        </ShownOnce>
      ) : (
        <Form action={create} submit="Create token" disabled={scopes.length === 0} onCancel={onClose}>
          <TextField
            label="Name"
            hint="Such as the machine that will use it."
            required
            maxLength={200}
            value={name}
            onChange={setName}
          />
          <fieldset className="choices">
            <legend>Scopes</legend>
            {held.map((scope) => (
              <CheckField
                key={scope}
                label={scope}
                hint={SCOPES[scope]}
                checked={scopes.includes(scope)}
                onChange={(checked) =>
                  setScopes(held.filter((each) => (each === scope ? checked : scopes.includes(each))))
                }
              />
            ))}
          </fieldset>
          <div className="fields">
            <JobSelect label="Limit to job" none="All jobs" value={jobId} onChange={setJobId} />
            <SelectField label="Expires" options={LIFETIMES} value={days} onChange={setDays} />
          </div>
        </Form>
      )}
    </Dialog>
  );
}
