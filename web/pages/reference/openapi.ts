/** The parts of OpenAPI and JSON Schema that the reference shows. */
export interface Schema {
  $ref?: string;
  type?: string | string[];
  description?: string;
  default?: unknown;
  const?: unknown;
  enum?: unknown[];
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
}

export interface Content {
  description?: string;
  content?: Record<string, { schema?: Schema }>;
}

export interface Operation {
  method: string;
  path: string;
  summary?: string;
  description?: string;
  tags?: string[];
  /** The ways to sign in, of which a caller needs one. */
  security?: Record<string, string[]>[];
  parameters?: { name: string; in: string; required?: boolean; description?: string; schema?: Schema }[];
  requestBody?: Content;
  responses?: Record<string, Content>;
}

export interface OpenApi {
  paths?: Record<string, Record<string, Omit<Operation, "method" | "path">>>;
  components?: { schemas?: Record<string, Schema> };
}

export function operationsOf({ paths = {} }: OpenApi): Operation[] {
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      path,
      method: method.toUpperCase(),
    })),
  );
}

function resolve(schema: Schema, document: OpenApi): Schema {
  return document.components?.schemas?.[schema.$ref?.split("/").at(-1) ?? ""] ?? schema;
}

export function typeOf(given: Schema, document: OpenApi): string {
  const schema = resolve(given, document);
  const values = schema.const === undefined ? schema.enum : [schema.const];
  if (values) return values.map((value) => JSON.stringify(value)).join(" | ");
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices) return [...new Set(choices.map((choice) => typeOf(choice, document)))].join(" | ");
  if (schema.items) return `list of ${typeOf(schema.items, document)}`;
  return [schema.type ?? "any"].flat().join(" | ");
}

/** The objects that a value may be, or be a list of. */
export function objectsIn(given: Schema, document: OpenApi): Schema[] {
  const schema = resolve(given, document);
  if (schema.properties) return [schema];
  const inner = schema.items ? [schema.items] : (schema.anyOf ?? schema.oneOf ?? []);
  return inner.flatMap((each) => objectsIn(each, document));
}
