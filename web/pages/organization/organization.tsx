import "../retention/retention.css";
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { forecastRetention } from "../../../core/retention/forecast.ts";
import type { RetentionPolicy } from "../../../core/retention/policy.ts";
import { systemClock, unixSeconds } from "../../../core/time.ts";
import { useAction } from "../../api/action.ts";
import { api } from "../../api/client.ts";
import { useCan } from "../../api/session.ts";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { Card, PageHeader } from "../../ui/page.tsx";
import { Loaded } from "../../ui/states.tsx";
import { UserText } from "../../ui/text.tsx";
import { usePolicyEditor } from "../retention/editor.ts";
import { Forecast } from "../retention/forecast.tsx";
import { PolicyFacts } from "../retention/policy-facts.tsx";
import { PolicyForm } from "../retention/policy-form.tsx";
import { DeletionCard, DeletionNotice } from "./deletion.tsx";
import { LimitsCard } from "./limits.tsx";

export function OrganizationPage(): ReactNode {
  const query = useQuery({
    queryKey: ["organization"],
    queryFn: ({ signal }) => api.getOrganization({ signal }),
  });
  const isOwner = useCan("admin");
  const [renaming, setRenaming] = useState(false);
  return (
    <>
      <PageHeader
        title="Organization"
        actions={isOwner && <Button onClick={() => setRenaming(true)}>Rename</Button>}
      >
        {query.data && (
          <>
            The limits and defaults of <UserText>{query.data.name}</UserText>.
          </>
        )}
      </PageHeader>
      <Loaded query={query}>
        {({ name, default_retention }) => (
          <>
            <DeletionNotice />
            <LimitsCard />
            <DefaultRetention saved={default_retention} />
            {isOwner && <DeletionCard />}
            {renaming && <RenameDialog current={name} onClose={() => setRenaming(false)} />}
          </>
        )}
      </Loaded>
    </>
  );
}

function DefaultRetention({ saved }: { saved: RetentionPolicy }): ReactNode {
  const editor = usePolicyEditor(saved);
  const policy = editor.settled;
  return (
    <div className="retention">
      <Card title="Default retention" description="New jobs start with a copy of it.">
        {useCan("admin") ? (
          <PolicyForm
            editor={editor}
            save={(default_retention) => api.updateOrganization({ body: { default_retention } })}
          />
        ) : (
          <PolicyFacts policy={saved} />
        )}
      </Card>
      <Forecast
        subject="default"
        policy={policy}
        forecast={(schedule) =>
          forecastRetention({ snapshots: [], policy, schedule, now: unixSeconds(systemClock) })
        }
      />
    </div>
  );
}

function RenameDialog({ current, onClose }: { current: string; onClose: () => void }): ReactNode {
  const [name, setName] = useState(current);
  const rename = useAction(() => api.updateOrganization({ body: { name } }), onClose);
  return (
    <Dialog title="Rename organization" onClose={onClose}>
      <Form action={rename} submit="Save name" onCancel={onClose}>
        <TextField label="Name" required maxLength={200} value={name} onChange={setName} />
      </Form>
    </Dialog>
  );
}
