// A browser sends an address's query to the hub, and keeps its fragment to itself.
// So an encrypted job's paths and patterns go in the fragment.
import { useLocation } from "@tanstack/react-router";
import type { PathQuery } from "../../../core/api/schemas/entries.ts";
import type { Job } from "../../../core/api/schemas/jobs.ts";
import { type ByteString, toBase64Url } from "../../../core/names.ts";
import { useJob } from "../../api/jobs.ts";
import { parseSearch, stringifySearch } from "../../shell/search.ts";
import { queryOfPath } from "./paths.ts";

type Fields = Record<string, string | undefined>;

/** For a link, or for `navigate`. */
interface Place<Search> {
  search: Partial<Search>;
  hash?: string;
}

export function placeOf<Search extends Fields>(job: Job, fields: Search): Place<Search> {
  return job.encryption ? { search: {}, hash: stringifySearch(fields).slice(1) } : { search: fields };
}

/** The router decodes a fragment, and would then not know a link to it as the current one. */
export function placeOfPath(job: Job, path: ByteString): Place<PathQuery> {
  return placeOf(job, job.encryption ? { raw_path: toBase64Url(path) } : queryOfPath(path));
}

/** A route's fields, with those of the fragment. */
export function usePlace<Search extends Fields>(search: Search): Search {
  const hash = useLocation({ select: (location) => location.hash });
  return useJob().encryption ? { ...search, ...parseSearch(hash) } : search;
}
