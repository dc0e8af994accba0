import type { JobSettings, JobStatus } from "../api/schemas/jobs.ts";
import type { Node } from "../api/schemas/nodes.ts";
import type { Target } from "../api/schemas/targets.ts";
import type { RetentionPolicy } from "../retention/policy.ts";

/** All that a file says about a job. */
export interface JobConfig extends JobSettings {
  name: string;
  encrypted: boolean;
  retention: RetentionPolicy;
}

export interface ExistingJob extends JobConfig {
  id: string;
  status: JobStatus;
}

/** What names stand for. */
export interface Directory {
  nodes: Pick<Node, "id" | "name" | "status">[];
  targets: Pick<Target, "id" | "name" | "node_id">[];
}

export interface HubState extends Directory {
  jobs: ExistingJob[];
}

interface Named {
  id: string;
  name: string;
  status?: string;
}

/** By name or id. A revoked node has given up its name, unless no other has taken it. */
export function lookUp<Item extends Named>(items: readonly Item[], nameOrId: string): Item | undefined {
  const named = items.filter(({ name }) => name === nameOrId);
  return (
    named.find(({ status }) => status !== "revoked") ?? items.find(({ id }) => id === nameOrId) ?? named[0]
  );
}

/** What `lookUp` finds it by again. */
export function nameOf(items: readonly Named[], id: string): string {
  const name = items.find((item) => item.id === id)?.name;
  return name !== undefined && lookUp(items, name)?.id === id ? name : id;
}

export function noSuch(kind: "node" | "target", name: string): string {
  return `There is no ${kind} named ${JSON.stringify(name)}. \`holdfast ${kind}s\` lists them.`;
}
