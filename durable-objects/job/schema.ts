// The tables of a job's own database.
export * from "./schema/alerts.ts";
export * from "./schema/chunks.ts";
export * from "./schema/job.ts";
export * from "./schema/packages.ts";
export * from "./schema/records.ts";
export * from "./schema/work.ts";
