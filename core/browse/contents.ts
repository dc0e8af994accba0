import type { QueryOf, ResponseOf } from "../api/route.ts";
import type { contentRoutes } from "../api/routes/contents.ts";
import type { Codec } from "../format/codec.ts";
import { diffSnapshots } from "./diff.ts";
import { pathOfQuery } from "./entries.ts";
import { findEntries } from "./find.ts";
import { pathHistory } from "./history.ts";
import { listFolder } from "./list.ts";
import { compileNamePattern } from "./name-pattern.ts";
import type { JobSnapshots } from "./snapshots.ts";

type Routes = typeof contentRoutes;
type Answer<Name extends keyof Routes, Params = unknown> = (request: {
  params: Params;
  query: QueryOf<Routes[Name]>;
}) => Promise<ResponseOf<Routes[Name]>>;

export interface Contents {
  listEntries: Answer<"listEntries", { run_id: string }>;
  diffSnapshots: Answer<"diffSnapshots", { run_id: string }>;
  findEntries: Answer<"findEntries">;
  getFileHistory: Answer<"getFileHistory">;
}

/** The answers of the routes that look inside snapshots. The hub gives them, or for an encrypted job its client. */
export function contentsOf(snapshots: JobSnapshots, sha256: Codec["sha256"]): Contents {
  return {
    async listEntries({ params, query }) {
      return listFolder((await snapshots.reader(params.run_id)).reader, pathOfQuery(query), query);
    },

    async diffSnapshots({ params, query }) {
      const after = await snapshots.reader(params.run_id);
      const before = await snapshots.reader(query.base);
      return diffSnapshots(before.reader, after.reader, pathOfQuery(query), query);
    },

    async findEntries({ query: { pattern, regex = false, run_id, cursor, limit } }) {
      const matches = compileNamePattern(pattern, regex);
      return findEntries(snapshots, { matches, runId: run_id, cursor, limit });
    },

    getFileHistory: async ({ query }) => pathHistory(snapshots, pathOfQuery(query), sha256, query),
  };
}
