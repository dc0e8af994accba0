import { type ReactNode, useState } from "react";
import { shellQuote } from "../../../core/shell-quote.ts";
import { CodeBlock } from "../../ui/code.tsx";
import { Sub } from "../../ui/table.tsx";
import { type Content, type OpenApi, type Operation, objectsIn, type Schema, typeOf } from "./openapi.ts";

const TONES: Record<string, string> = { GET: "info", POST: "good", DELETE: "bad" };

function credentialsOf(security: Operation["security"] = []): string | false {
  if (security.some((way) => "token" in way)) return '-H "Authorization: Bearer $HOLDFAST_TOKEN"';
  return security.length > 0 && `--cookie cookies.txt -H ${shellQuote(`Origin: ${location.origin}`)}`;
}

function curlOf({ method, path, requestBody, security }: Operation): string {
  const mediaType = Object.keys(requestBody?.content ?? {})[0];
  return [
    `curl ${method === "GET" ? "" : `-X ${method} `}${shellQuote(location.origin + path.replace(/\{(\w+)\}/g, (_, name: string) => name.toUpperCase()))}`,
    credentialsOf(security),
    mediaType && `-H 'Content-Type: ${mediaType}' --data-binary @body`,
  ]
    .filter(Boolean)
    .join(" \\\n  ");
}

export function OperationDetails({
  operation,
  document,
}: {
  operation: Operation;
  document: OpenApi;
}): ReactNode {
  const [open, setOpen] = useState(false);
  const { method, path, summary, description, parameters = [], requestBody, responses = {} } = operation;
  const query = parameters.filter((parameter) => parameter.in === "query");
  const querySchema: Schema = {
    properties: Object.fromEntries(
      query.map(({ name, schema, description }) => [name, { description, ...schema }]),
    ),
    required: query.filter(({ required }) => required).map(({ name }) => name),
  };
  return (
    <details className="operation" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <span className="method" data-tone={TONES[method] ?? "warn"}>
          {method}
        </span>
        <code>{path}</code>
        <span className="muted">
          <Prose>{summary ?? ""}</Prose>
        </span>
      </summary>
      {open && (
        <div className="stack">
          {description && (
            <p>
              <Prose>{description}</Prose>
            </p>
          )}
          <CodeBlock label="the example">{curlOf(operation)}</CodeBlock>
          <div className="columns">
            {query.length > 0 && (
              <div>
                <h3>Query</h3>
                <Fields schema={querySchema} document={document} marksRequired />
              </div>
            )}
            {requestBody && <Body title="Body" body={requestBody} document={document} marksRequired />}
            {Object.entries(responses)
              .filter(([status]) => status.startsWith("2"))
              .map(([status, body]) => (
                <Body key={status} title={`Answer (${status})`} body={body} document={document} />
              ))}
          </div>
        </div>
      )}
    </details>
  );
}

interface Shared {
  document: OpenApi;
  marksRequired?: boolean;
}

function Body({ title, body, ...shared }: Shared & { title: string; body: Content }): ReactNode {
  const [mediaType, { schema = {} } = {}] = Object.entries(body.content ?? {})[0] ?? [];
  return (
    <div>
      <h3>
        {title} <code className="muted">{mediaType}</code>
      </h3>
      <Fields schema={schema} {...shared} />
    </div>
  );
}

function Fields({ schema, ...shared }: Shared & { schema: Schema }): ReactNode {
  return objectsIn(schema, shared.document).map((object) => (
    <ul className="schema" key={JSON.stringify(object)}>
      {Object.entries(object.properties ?? {}).map(([name, field]) => (
        <li key={name}>
          <code>
            <strong>{name}</strong>
          </code>{" "}
          <span className="muted">
            {typeOf(field, shared.document)}
            {shared.marksRequired && object.required?.includes(name) && ", required"}
            {field.default !== undefined && `, default ${JSON.stringify(field.default)}`}
          </span>
          {field.description && (
            <Sub>
              <Prose>{field.description}</Prose>
            </Sub>
          )}
          <Fields schema={field} {...shared} />
        </li>
      ))}
    </ul>
  ));
}

/** Descriptions mark code with backticks. */
function Prose({ children }: { children: string }): ReactNode {
  // biome-ignore lint/suspicious/noArrayIndexKey: the parts of a string have only their position
  return children.split("`").map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part));
}
