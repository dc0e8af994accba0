import type { Scope } from "../../core/api/access.ts";
import type { Binary, BodyOf, ParamsOf, QueryOf, ResponseOf, Route } from "../../core/api/route.ts";
import type { Clock } from "../../core/time.ts";
import type { Caller, Identity, NodeIdentity, UserIdentity } from "../auth/caller.ts";
import type { Catalog } from "../catalog/catalog.ts";
import type { Directory } from "../catalog/directory/directory.ts";
import type { JobRow } from "../catalog/schema/jobs.ts";
import type { Env } from "../env.ts";
import type { BinaryBody } from "./body.ts";

export interface RequestContext {
  request: Request;
  env: Env;
  clock: Clock;
  waitUntil(work: Promise<unknown>): void;
  /** Sent with a JSON answer. */
  responseHeaders: Headers;
}

/** A route with a scope acts in one organization, and has no handle on anything outside it. */
export interface ScopedContext extends RequestContext {
  caller: Caller;
  catalog: Catalog;
}

/** The job is the caller's organization's, and within its token's limit. */
export interface JobContext extends ScopedContext {
  job: JobRow;
}

export interface PublicContext extends RequestContext {
  directory: Directory;
}

type IdentityFor<Access> = Access extends "user"
  ? UserIdentity
  : Access extends "node"
    ? NodeIdentity
    : Identity;

type AccessContext<R extends Route> = R["access"] extends Scope
  ? R["path"] extends `${string}:job_id${string}`
    ? JobContext
    : ScopedContext
  : R["access"] extends "public"
    ? PublicContext
    : PublicContext & { identity: IdentityFor<R["access"]> };

export type HandlerInput<R extends Route> = AccessContext<R> & {
  params: ParamsOf<R>;
  query: QueryOf<R>;
  body: R extends { body: Binary } ? BinaryBody : BodyOf<R>;
};

/** One function for each route of a group. */
export type Handlers<Group extends Record<string, Route>> = {
  [Name in keyof Group]: (input: HandlerInput<Group[Name]>) => Promise<ResponseOf<Group[Name]>>;
};
