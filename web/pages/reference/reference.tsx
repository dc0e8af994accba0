import "./reference.css";
import { useQuery } from "@tanstack/react-query";
import { FileJson, SearchX } from "lucide-react";
import { Fragment, type ReactNode, useState } from "react";
import { routes } from "../../../core/api/routes/index.ts";
import { api } from "../../api/client.ts";
import { TextField } from "../../ui/fields.tsx";
import { PageHeader } from "../../ui/page.tsx";
import { EmptyState, Loaded } from "../../ui/states.tsx";
import { type OpenApi, type Operation, operationsOf } from "./openapi.ts";
import { OperationDetails } from "./operation.tsx";

export function ReferencePage(): ReactNode {
  const [filter, setFilter] = useState("");
  const query = useQuery({
    queryKey: ["openapi"],
    queryFn: (): Promise<OpenApi> => api.openApi(),
    staleTime: "static",
  });
  return (
    <>
      <PageHeader
        title="API reference"
        actions={
          <a className="button" href={routes.openApi.path} download>
            <FileJson />
            OpenAPI document
          </a>
        }
      >
        Send <code>Authorization: Bearer TOKEN</code>. Times are Unix seconds, lists are{" "}
        <code>{"{items, next_cursor}"}</code>, and errors are <code>{"{error: {code, message}}"}</code>.
      </PageHeader>
      <div className="filters">
        <TextField
          label="Filter"
          type="search"
          placeholder="Part of a path or a summary"
          value={filter}
          onChange={setFilter}
        />
      </div>
      <Loaded query={query}>
        {(document) => <Groups document={document} filter={filter.trim().toLowerCase()} />}
      </Loaded>
    </>
  );
}

function Groups({ document, filter }: { document: OpenApi; filter: string }): ReactNode {
  const groupOf = (operation: Operation): string => operation.tags?.[0] ?? "Other";
  const matches = operationsOf(document).filter(({ method, path, summary }) =>
    `${method} ${path} ${summary}`.toLowerCase().includes(filter),
  );
  if (matches.length === 0) return <EmptyState icon={SearchX} title="No route matches" />;
  return [...new Set(matches.map(groupOf))].map((group) => (
    <Fragment key={group}>
      <h2 className="section-title">{group}</h2>
      <div className="operations">
        {matches
          .filter((operation) => groupOf(operation) === group)
          .map((operation) => (
            <OperationDetails
              key={operation.method + operation.path}
              operation={operation}
              document={document}
            />
          ))}
      </div>
    </Fragment>
  ));
}
