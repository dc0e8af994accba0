import { LATEST } from "../../core/api/constants.ts";
import type { JobOnHub } from "../context.ts";

/** Settles which snapshot `latest` is, so that a backup between two requests changes nothing. */
export async function resolveRunId({ api, params }: JobOnHub, runId: string): Promise<string> {
  return runId === LATEST ? (await api.getSnapshot({ params: { ...params, run_id: runId } })).run_id : runId;
}
