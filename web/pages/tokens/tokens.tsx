import { KeyRound, Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { ApiToken } from "../../../core/api/schemas/accounts.ts";
import { api } from "../../api/client.ts";
import { useJobs } from "../../api/jobs.ts";
import { usePaged } from "../../api/paging.ts";
import { useCan } from "../../api/session.ts";
import { Requires } from "../../shell/requires.tsx";
import { Badge } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { ConfirmDialog } from "../../ui/confirm.tsx";
import { PageHeader } from "../../ui/page.tsx";
import { EmptyState } from "../../ui/states.tsx";
import { PagedTable, Sub } from "../../ui/table.tsx";
import { UserText } from "../../ui/text.tsx";
import { Time, useNow } from "../../ui/time.tsx";
import { NewTokenDialog } from "./new-token.tsx";

export function TokensPage(): ReactNode {
  const [creating, setCreating] = useState(false);
  return (
    <>
      <PageHeader
        title="Tokens"
        actions={
          useCan("manage") && (
            <Button variant="primary" icon={Plus} onClick={() => setCreating(true)}>
              New token
            </Button>
          )
        }
      >
        The command and your scripts sign in with these. Give each machine its own.
      </PageHeader>
      <Requires scope="manage">
        <TokenList />
      </Requires>
      {creating && <NewTokenDialog onClose={() => setCreating(false)} />}
    </>
  );
}

function TokenList(): ReactNode {
  const now = useNow();
  const jobs = useJobs().data;
  const [revoking, setRevoking] = useState<ApiToken>();
  const paged = usePaged<ApiToken>({
    key: ["tokens"],
    fetchPage: (query, signal) => api.listTokens({ query, signal }),
  });
  const works = ({ revoked_at, expires_at }: ApiToken): boolean =>
    revoked_at === null && (expires_at === null || expires_at > now);
  const jobOf = ({ job_id }: ApiToken): string =>
    job_id === null ? "All jobs" : (jobs?.find(({ id }) => id === job_id)?.name ?? job_id);

  return (
    <>
      <PagedTable
        label="Tokens"
        paged={paged}
        keyOf={({ id }) => id}
        stateOf={(token) => (works(token) ? undefined : "subdued")}
        empty={
          <EmptyState icon={KeyRound} title="No tokens yet">
            A token with only the backup scope can add snapshots, but never read or delete one.
          </EmptyState>
        }
        columns={[
          {
            title: "Name",
            kind: "main",
            cell: (token) => (
              <>
                <strong>
                  <UserText>{token.name}</UserText>
                </strong>
                <Sub>
                  made <Time at={token.created_at} /> by <UserText>{token.created_by}</UserText>
                </Sub>
              </>
            ),
          },
          { title: "Scopes", cell: ({ scopes }) => scopes.join(", ") },
          { title: "Job", cell: (token) => <UserText>{jobOf(token)}</UserText> },
          {
            title: "Last used",
            cell: ({ last_used_at }) => (last_used_at === null ? "Never" : <Time at={last_used_at} />),
          },
          {
            title: "Expires",
            cell: ({ expires_at }) => (expires_at === null ? "Never" : <Time at={expires_at} />),
          },
          {
            title: "Status",
            cell: (token) =>
              works(token) ? (
                <Badge label="Active" tone="good" />
              ) : (
                <Badge label={token.revoked_at === null ? "Expired" : "Revoked"} tone="neutral" />
              ),
          },
          {
            title: "Actions",
            kind: "actions",
            cell: (token) =>
              works(token) && (
                <Button small onClick={() => setRevoking(token)}>
                  Revoke
                </Button>
              ),
          },
        ]}
      />
      {revoking && (
        <ConfirmDialog
          title="Revoke token"
          confirm="Revoke token"
          done="Token revoked."
          run={() => api.revokeToken({ params: { token_id: revoking.id } })}
          onClose={() => setRevoking(undefined)}
        >
          <strong>
            <UserText>{revoking.name}</UserText>
          </strong>{" "}
          stops working at once, and so does any backup that uses it.
        </ConfirmDialog>
      )}
    </>
  );
}
