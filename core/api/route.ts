import type { z } from "zod";
import type { Scope } from "./access.ts";

/** `identified` takes any valid token or cookie; `user` takes only a person's cookie, `node` only a node's secret. */
export type Access = "public" | "identified" | "user" | "node" | Scope;

/** A body that is streamed, not parsed. */
export interface Binary {
  mediaType: string;
}

/** One declaration yields the hub's validation, the OpenAPI document and the typed client. */
export interface Route {
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  summary: string;
  access: Access;
  /** Open to a token that is limited to one job, although the path names no job. */
  allowsJobTokens?: true;
  /** Open to a node while it has a run of the job that the path names. */
  allowsNodes?: true;
  /** The hub reads or writes content for it, so an encrypted job gets a 409 `job_encrypted`. */
  needsPlainText?: true;
  query?: z.ZodObject;
  body?: z.ZodType | Binary;
  /** Defaults to `DEFAULT_BODY_LIMIT`. */
  maxBodyBytes?: number;
  response: z.ZodType | Binary;
}

export const DEFAULT_BODY_LIMIT = 1024 * 1024;

export function route<const R extends Route>(declaration: R): R {
  return declaration;
}

export function isBinary(content: z.ZodType | Binary): content is Binary {
  return "mediaType" in content;
}

type ParamNames<Path extends string> = Path extends `${string}:${infer Rest}`
  ? Rest extends `${infer Name}/${infer Tail}`
    ? Name | ParamNames<Tail>
    : Rest
  : never;

export type ParamsOf<R extends Route> = Record<ParamNames<R["path"]>, string>;
export type QueryOf<R extends Route> = R extends { query: infer Q extends z.ZodType }
  ? z.output<Q>
  : undefined;
export type BodyOf<R extends Route> = R extends { body: infer B extends z.ZodType } ? z.output<B> : undefined;
export type ResponseOf<R extends Route> = R["response"] extends z.ZodType
  ? z.output<R["response"]>
  : Response;

/** What a caller passes: only the parts that the route declares. */
export type RequestOf<R extends Route> = ([ParamNames<R["path"]>] extends [never]
  ? unknown
  : { params: ParamsOf<R> }) &
  (R extends { query: infer Q extends z.ZodType } ? { query?: Partial<z.output<Q>> } : unknown) &
  (R extends { body: infer B } ? { body: B extends z.ZodType ? z.input<B> : Uint8Array } : unknown);
