import { Document, Scalar, visit } from "yaml";
import { DEFAULT_JOB_PLAN } from "../plan/schema.ts";
import { keepRulesIn, type RetentionPolicy } from "../retention/policy.ts";
import { type Directory, type JobConfig, nameOf } from "./hub-state.ts";

/** A job as a file gives it, with every setting. */
export function describeConfig(job: JobConfig, { nodes, targets }: Directory): Record<string, unknown> {
  const send = job.replica_defaults;
  const hasSend = JSON.stringify(send) !== JSON.stringify(DEFAULT_JOB_PLAN.replica_defaults);
  return {
    name: job.name,
    source: job.source && { node: nameOf(nodes, job.source.node_id), path: job.source.path },
    target: nameOf(targets, job.target_id),
    format: job.format,
    ...(job.encrypted && { encrypted: true }),
    filesystems: job.filesystems,
    excludes: job.excludes,
    ignores: job.ignores,
    time_zone: job.time_zone,
    snapmgmt: job.snapmgmt,
    retention: describePolicy(job.retention),
    ...(hasSend && { send: { snap_filters: send.snap_filters, retention: describePolicy(send.retention) } }),
    replicas: job.replicas.map(({ target_id, ...replica }) => ({
      target: nameOf(targets, target_id),
      ...replica,
      retention: describePolicy(replica.retention),
    })),
    undo_hours: job.undo_hours,
    run_retention_days: job.run_retention_days,
    overdue_after_hours: job.overdue_after_hours,
    verify: job.verify,
  };
}

/** Without the keep rules that are off. */
function describePolicy(policy: RetentionPolicy): object {
  const inUse = keepRulesIn(policy);
  const fields = Object.entries(policy).filter(
    ([field]) => inUse.includes(field) || !/^keep_|^rules$/.test(field),
  );
  return Object.fromEntries(fields);
}

export function toYaml(value: object): string {
  const document = new Document(value, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_, node): void {
      // Quotes around all but plain words, so that no reader takes text for something else.
      const isWords = /^(?!(?:y|n|yes|no|on|off)$)[a-z/][\w ./-]*$/i.test(String(node.value));
      if (typeof node.value === "string" && !isWords) node.type = Scalar.QUOTE_DOUBLE;
    },
  });
  return document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
}
