import { DEFAULT_JOB_SETTINGS } from "../../api/schemas/jobs.ts";
import { NO_RETENTION } from "../../retention/policy.ts";
import { parseJobsFile } from "../parse.ts";
import { planApply } from "../plan-apply.ts";

export const TIERED = `x-counts: &long {local: 0, remote: 20}
jobs:
  - name: db
    source: {node: attic, path: /srv/données}
    target: disk
    format: archive_v1
    time_zone: Europe/Berlin
    filesystems: {"<": true, "tmp": false}
    snapmgmt:
      type: tiered
      prefix: hf
      tiers:
        - {name: daily, cron: every day at 3 AM, keep: {local: 14, remote: 30}}
        - name: weekly
          cron: 0 3 * * 0
          keep: *long
    send:
      snap_filters:
        - type: snapmgmt
        - {type: regex, regex: manual_.*}
    replicas:
      - target: hosted
        hard_expiry_months: 24
`;

export const OLDER = `snapshotting: {type: periodic, interval: 10m, prefix: auto_}
pruning:
  keep_sender:
    - type: not_replicated
    - {type: last_n, count: 10}
  keep_receiver:
    - type: grid
      grid: 1x1h(keep=all) | 24x1h
      regex: ^auto_
`;

export const indented = (text, spaces) => text.replace(/^(?=.)/gm, " ".repeat(spaces));
export const bytesOf = (file) => (typeof file === "string" ? new TextEncoder().encode(file) : file);

/** The jobs of a hub, changed as `holdfast apply` would. */
export class Jobs {
  jobs = [];
  nodes = [
    { id: "node-0", name: "attic", status: "revoked" },
    { id: "node-1", name: "attic", status: "online" },
  ];
  targets = [
    { id: "hosted", name: "hosted", node_id: null },
    { id: "target-1", name: "disk", node_id: "node-1" },
    { id: "target-2", name: "bucket", node_id: null },
  ];

  plan(file) {
    return planApply(parseJobsFile(bytesOf(file), "jobs.yaml"), this);
  }

  /** Gives the first job of the file. */
  apply(file) {
    return this.plan(file).map(({ name, job_id, settings, retention }) => {
      if (job_id === null)
        this.jobs.push({
          ...DEFAULT_JOB_SETTINGS,
          id: name,
          name,
          status: "active",
          retention: NO_RETENTION,
        });
      return Object.assign(
        this.jobs.find((job) => job.name === name),
        settings,
        retention && { retention },
      );
    })[0];
  }

  problems(file) {
    try {
      this.plan(file);
      return [];
    } catch (error) {
      if (!error.details) throw error;
      return error.details.problems;
    }
  }
}
