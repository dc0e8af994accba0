import { useMutation } from "@tanstack/react-query";
import { useNavigate } from "@tanstack/react-router";
import { Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { adoptSession, useSession } from "../../api/session.ts";
import { savedTheme, saveTheme, THEMES } from "../../shell/theme.ts";
import { Badge } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { SelectField, TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { ErrorNotice } from "../../ui/notice.tsx";
import { Card, PageHeader } from "../../ui/page.tsx";
import { Sub } from "../../ui/table.tsx";
import { UserText, visibleText } from "../../ui/text.tsx";
import { toast } from "../../ui/toast.tsx";
import { PasswordField } from "../auth/credentials.tsx";
import { useEnter } from "../auth/enter.ts";
import { ROLES } from "../members/roles.ts";

export function AccountPage(): ReactNode {
  const { user } = useSession();
  const [theme, setTheme] = useState(savedTheme);
  return (
    <>
      <PageHeader title="Account">
        Signed in as <UserText>{user?.email ?? ""}</UserText>
      </PageHeader>
      <div className="columns">
        <div className="stack">
          <Organizations />
          <Card title="Appearance" description="Saved in this browser.">
            <SelectField
              label="Theme"
              options={THEMES}
              value={theme}
              onChange={(chosen) => {
                setTheme(chosen);
                saveTheme(chosen);
              }}
            />
          </Card>
        </div>
        <ChangePassword />
      </div>
    </>
  );
}

function Organizations(): ReactNode {
  const { organization: current, organizations } = useSession();
  const navigate = useNavigate();
  const [creating, setCreating] = useState(false);
  const change = useMutation({
    mutationFn: (organization_id: string) => api.switchOrganization({ body: { organization_id } }),
    onSuccess: (session) => {
      adoptSession(session);
      return navigate({ to: "/" });
    },
  });
  return (
    <Card
      title="Organizations"
      description="Each has its own jobs, members and tokens."
      actions={
        <Button icon={Plus} onClick={() => setCreating(true)}>
          New organization
        </Button>
      }
    >
      <ErrorNotice error={change.error} />
      {organizations.length === 0 && <p className="muted">You belong to none.</p>}
      <ul className="list">
        {organizations.map(({ id, name, role }) => (
          <li key={id}>
            <span>
              <strong>
                <UserText>{name}</UserText>
              </strong>
              <Sub>{ROLES[role].label}</Sub>
            </span>
            {id === current?.id ? (
              <Badge label="Current" tone="good" />
            ) : (
              <Button
                small
                aria-label={`Switch to ${visibleText(name)}`}
                busy={change.isPending && change.variables === id}
                onClick={() => change.mutate(id)}
              >
                Switch
              </Button>
            )}
          </li>
        ))}
      </ul>
      {creating && <NewOrganization onClose={() => setCreating(false)} />}
    </Card>
  );
}

function NewOrganization({ onClose }: { onClose: () => void }): ReactNode {
  const [name, setName] = useState("");
  const create = useEnter(() => api.createOrganization({ body: { name } }));
  return (
    <Dialog title="New organization" onClose={onClose}>
      <Form action={create} submit="Create organization" onCancel={onClose}>
        <TextField
          label="Name"
          hint="You become its owner."
          required
          maxLength={200}
          value={name}
          onChange={setName}
        />
      </Form>
    </Dialog>
  );
}

function ChangePassword(): ReactNode {
  const [current, setCurrent] = useState("");
  const [wanted, setWanted] = useState("");
  const change = useAction(
    () => api.changePassword({ body: { current_password: current, new_password: wanted } }),
    () => {
      setCurrent("");
      setWanted("");
      toast("Password changed.");
    },
  );
  return (
    <Card title="Password" description="Changing it signs you out everywhere else.">
      <Form action={change} submit="Change password">
        <PasswordField label="Current password" isNew={false} value={current} onChange={setCurrent} />
        <PasswordField label="New password" isNew value={wanted} onChange={setWanted} />
      </Form>
    </Card>
  );
}
