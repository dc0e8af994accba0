CREATE TABLE `attempts` (
	`id` text PRIMARY KEY NOT NULL,
	`account` text NOT NULL,
	`address` text NOT NULL,
	`created_at` integer NOT NULL,
	`settled` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `attempts_by_account` ON `attempts` (`account`);--> statement-breakpoint
CREATE INDEX `attempts_by_address` ON `attempts` (`address`);--> statement-breakpoint
CREATE INDEX `attempts_by_time` ON `attempts` (`created_at`);--> statement-breakpoint
CREATE TABLE `audit_entries` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`organization_id` text NOT NULL,
	`created_at` integer NOT NULL,
	`actor_type` text NOT NULL,
	`actor_id` text,
	`actor` text NOT NULL,
	`action` text NOT NULL,
	`job_id` text,
	`subject` text,
	`details` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `audit_entries_id_unique` ON `audit_entries` (`id`);--> statement-breakpoint
CREATE INDEX `audit_by_organization` ON `audit_entries` (`organization_id`,`seq`);--> statement-breakpoint
CREATE INDEX `audit_by_job` ON `audit_entries` (`job_id`,`seq`);--> statement-breakpoint
CREATE TABLE `invitations` (
	`id` text PRIMARY KEY NOT NULL,
	`organization_id` text NOT NULL,
	`secret_hash` text NOT NULL,
	`issuer_user_id` text NOT NULL,
	`issuer_token_id` text,
	`created_at` integer NOT NULL,
	`expires_at` integer NOT NULL,
	`role` text NOT NULL,
	`email` text,
	`created_by` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `invitations_secret_hash_unique` ON `invitations` (`secret_hash`);--> statement-breakpoint
CREATE INDEX `invitations_by_organization` ON `invitations` (`organization_id`,`id`);--> statement-breakpoint
CREATE TABLE `members` (
	`organization_id` text NOT NULL,
	`user_id` text NOT NULL,
	`role` text NOT NULL,
	`joined_at` integer NOT NULL,
	PRIMARY KEY(`organization_id`, `user_id`)
);
--> statement-breakpoint
CREATE INDEX `members_by_user` ON `members` (`user_id`);--> statement-breakpoint
CREATE TABLE `organizations` (
	`id` text PRIMARY KEY NOT NULL,
	`name` text NOT NULL,
	`default_retention` text NOT NULL,
	`own_quota_bytes` integer,
	`deletion` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `reset_links` (
	`user_id` text PRIMARY KEY NOT NULL,
	`organization_id` text NOT NULL,
	`secret_hash` text NOT NULL,
	`issuer_user_id` text NOT NULL,
	`issuer_token_id` text,
	`created_at` integer NOT NULL,
	`expires_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `reset_links_secret_hash_unique` ON `reset_links` (`secret_hash`);--> statement-breakpoint
CREATE TABLE `sign_ins` (
	`secret_hash` text PRIMARY KEY NOT NULL,
	`user_id` text NOT NULL,
	`organization_id` text,
	`expires_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `sign_ins_by_user` ON `sign_ins` (`user_id`);--> statement-breakpoint
CREATE INDEX `sign_ins_by_expiry` ON `sign_ins` (`expires_at`);--> statement-breakpoint
CREATE TABLE `tokens` (
	`id` text PRIMARY KEY NOT NULL,
	`organization_id` text NOT NULL,
	`secret_hash` text NOT NULL,
	`name` text NOT NULL,
	`scopes` text NOT NULL,
	`job_id` text,
	`user_id` text NOT NULL,
	`created_by` text NOT NULL,
	`created_at` integer NOT NULL,
	`expires_at` integer,
	`last_used_at` integer,
	`revoked_at` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `tokens_secret_hash_unique` ON `tokens` (`secret_hash`);--> statement-breakpoint
CREATE INDEX `tokens_by_organization` ON `tokens` (`organization_id`,`id`);--> statement-breakpoint
CREATE TABLE `users` (
	`id` text PRIMARY KEY NOT NULL,
	`email` text NOT NULL,
	`password_hash` text NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `users_email_unique` ON `users` (`email`);--> statement-breakpoint
CREATE TABLE `copies` (
	`id` text NOT NULL,
	`organization_id` text NOT NULL,
	`job_id` text NOT NULL,
	`run_id` text NOT NULL,
	`target_id` text NOT NULL,
	`target` text NOT NULL,
	`node_id` text NOT NULL,
	`artifact_format` text NOT NULL,
	`status` text NOT NULL,
	`created_at` integer NOT NULL,
	`snapshot_at` integer NOT NULL,
	`role` text NOT NULL,
	`destroy_at` integer,
	`sidecar_error` text,
	`verified_at` integer,
	`verified_percent` integer,
	`damaged_at` integer,
	`damage_reason` text,
	`damaged_entries` integer,
	`damaged_paths` text NOT NULL,
	`deleted_at` integer,
	`deleted_by` text,
	`delete_reason` text,
	`last_error` text,
	`last_attempt_at` integer,
	`revision` integer DEFAULT 0 NOT NULL,
	PRIMARY KEY(`id`, `job_id`)
);
--> statement-breakpoint
CREATE INDEX `copies_by_run` ON `copies` (`run_id`);--> statement-breakpoint
CREATE INDEX `copies_by_node` ON `copies` (`organization_id`,`job_id`,`node_id`,`snapshot_at`,`run_id`);--> statement-breakpoint
CREATE INDEX `copies_by_format` ON `copies` (`organization_id`,`job_id`,`artifact_format`,`snapshot_at`,`run_id`);--> statement-breakpoint
CREATE TABLE `events` (
	`owner_id` text NOT NULL,
	`seq` integer NOT NULL,
	`organization_id` text NOT NULL,
	`job_id` text NOT NULL,
	`created_at` integer NOT NULL,
	`level` text NOT NULL,
	`kind` text NOT NULL,
	`message` text NOT NULL,
	`fields` text NOT NULL,
	PRIMARY KEY(`owner_id`, `job_id`, `seq`)
);
--> statement-breakpoint
CREATE INDEX `events_by_organization` ON `events` (`organization_id`);--> statement-breakpoint
CREATE TABLE `jobs` (
	`id` text PRIMARY KEY NOT NULL,
	`organization_id` text NOT NULL,
	`status` text NOT NULL,
	`format` text NOT NULL,
	`encryption` text,
	`target_id` text NOT NULL,
	`targets` text NOT NULL,
	`source` text,
	`time_zone` text NOT NULL,
	`snapmgmt` text NOT NULL,
	`replicas` text NOT NULL,
	`filesystems` text NOT NULL,
	`replica_defaults` text NOT NULL,
	`excludes` text NOT NULL,
	`ignores` text,
	`retention` text NOT NULL,
	`undo_hours` real NOT NULL,
	`earlier_undo_hours` real DEFAULT 0 NOT NULL,
	`undo_lowered_at` integer,
	`run_retention_days` integer NOT NULL,
	`overdue_after_hours` real,
	`verify` text,
	`next_verify_at` integer,
	`damaged_snapshots` integer DEFAULT 0 NOT NULL,
	`awaiting_approval` integer DEFAULT 0 NOT NULL,
	`last_success_at` integer,
	`last_run_at` integer,
	`last_run_status` text,
	`last_outcome` text,
	`next_run_at` integer,
	`replication_error` text,
	`stored_bytes` integer DEFAULT 0 NOT NULL,
	`hosted_bytes` integer DEFAULT 0 NOT NULL,
	`source_bytes` integer DEFAULT 0 NOT NULL,
	`snapshot_count` integer DEFAULT 0 NOT NULL,
	`revision` integer DEFAULT 0 NOT NULL,
	`name` text NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `jobs_live_name` ON `jobs` (`organization_id`,`name`) WHERE status <> 'deleted';--> statement-breakpoint
CREATE INDEX `jobs_by_name` ON `jobs` (`organization_id`,`name`,`id`);--> statement-breakpoint
CREATE TABLE `runs` (
	`id` text PRIMARY KEY NOT NULL,
	`organization_id` text NOT NULL,
	`job_id` text NOT NULL,
	`kind` text NOT NULL,
	`name` text,
	`status` text NOT NULL,
	`waiting_for_node` integer NOT NULL,
	`node_id` text NOT NULL,
	`target_id` text,
	`snapshot_id` text,
	`source` text,
	`started_by` text NOT NULL,
	`started_at` integer NOT NULL,
	`ended_at` integer,
	`progress` text,
	`summary` text,
	`result` text,
	`error` text,
	`revision` integer DEFAULT 0 NOT NULL
);
--> statement-breakpoint
CREATE INDEX `runs_by_time` ON `runs` (`organization_id`,`job_id`,`started_at`,`id`);--> statement-breakpoint
CREATE INDEX `runs_by_status` ON `runs` (`job_id`,`status`,`started_at`,`id`);--> statement-breakpoint
CREATE INDEX `runs_by_kind` ON `runs` (`job_id`,`kind`,`started_at`,`id`);--> statement-breakpoint
CREATE TABLE `snapshots` (
	`run_id` text NOT NULL,
	`organization_id` text NOT NULL,
	`job_id` text NOT NULL,
	`name` text,
	`status` text NOT NULL,
	`restorable` integer NOT NULL,
	`in_use_until` integer,
	`started_at` integer NOT NULL,
	`ended_at` integer NOT NULL,
	`tiers` text NOT NULL,
	`expires_at` integer,
	`pinned_at` integer,
	`pinned_by` text,
	`quality` text NOT NULL,
	`quality_reason` text,
	`accepted_at` integer,
	`accepted_by` text,
	`source` text,
	`caveat` text,
	`source_files` integer NOT NULL,
	`source_dirs` integer NOT NULL,
	`source_bytes` integer NOT NULL,
	`transfer_bytes` integer NOT NULL,
	`root` text,
	`verified_at` integer,
	`damaged_at` integer,
	`seal` text,
	`revision` integer DEFAULT 0 NOT NULL,
	PRIMARY KEY(`run_id`, `job_id`)
);
--> statement-breakpoint
CREATE INDEX `snapshots_by_time` ON `snapshots` (`organization_id`,`job_id`,`ended_at`,`run_id`);--> statement-breakpoint
CREATE INDEX `snapshots_by_status` ON `snapshots` (`job_id`,`status`,`ended_at`,`run_id`);--> statement-breakpoint
CREATE INDEX `snapshots_pinned` ON `snapshots` (`job_id`,`ended_at`,`run_id`) WHERE pinned_at is not null;--> statement-breakpoint
CREATE INDEX `snapshots_damaged` ON `snapshots` (`job_id`,`ended_at`,`run_id`) WHERE damaged_at is not null;--> statement-breakpoint
CREATE TABLE `tasks` (
	`id` text PRIMARY KEY NOT NULL,
	`organization_id` text NOT NULL,
	`job_id` text NOT NULL,
	`kind` text NOT NULL,
	`run_id` text NOT NULL,
	`target_id` text NOT NULL,
	`status` text NOT NULL,
	`waiting_for_node` integer NOT NULL,
	`force` integer NOT NULL,
	`reason` text,
	`requested_by` text NOT NULL,
	`created_at` integer NOT NULL,
	`updated_at` integer NOT NULL,
	`not_before_at` integer NOT NULL,
	`started_at` integer,
	`trying_since` integer,
	`attempts` integer NOT NULL,
	`last_attempt_at` integer,
	`next_attempt_at` integer,
	`last_error_kind` text,
	`last_error` text,
	`ignored_at` integer,
	`ignored_by` text,
	`ignore_reason` text,
	`revision` integer DEFAULT 0 NOT NULL
);
--> statement-breakpoint
CREATE INDEX `tasks_by_run` ON `tasks` (`run_id`);--> statement-breakpoint
CREATE INDEX `tasks_by_time` ON `tasks` (`organization_id`,`created_at`,`id`);--> statement-breakpoint
CREATE INDEX `tasks_by_status` ON `tasks` (`organization_id`,`status`,`created_at`,`id`);--> statement-breakpoint
CREATE INDEX `tasks_by_job` ON `tasks` (`job_id`,`created_at`,`id`);--> statement-breakpoint
CREATE TABLE `usage_samples` (
	`organization_id` text NOT NULL,
	`job_id` text NOT NULL,
	`day_at` integer NOT NULL,
	`revision` integer DEFAULT 0 NOT NULL,
	`stored_bytes` integer NOT NULL,
	`source_bytes` integer NOT NULL,
	PRIMARY KEY(`organization_id`, `job_id`, `day_at`)
);
--> statement-breakpoint
CREATE TABLE `nodes` (
	`id` text PRIMARY KEY NOT NULL,
	`organization_id` text NOT NULL,
	`name` text NOT NULL,
	`max_concurrent_deletes` integer NOT NULL,
	`bandwidth_limit` integer,
	`secret_hash` text,
	`enrollment_hash` text,
	`enrollment_expires_at` integer,
	`enrolled_at` integer,
	`user_id` text NOT NULL,
	`created_by` text NOT NULL,
	`created_at` integer NOT NULL,
	`revoked_at` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `nodes_secret_hash_unique` ON `nodes` (`secret_hash`);--> statement-breakpoint
CREATE UNIQUE INDEX `nodes_enrollment_hash_unique` ON `nodes` (`enrollment_hash`);--> statement-breakpoint
CREATE UNIQUE INDEX `nodes_live_name` ON `nodes` (`organization_id`,`name`) WHERE revoked_at is null;--> statement-breakpoint
CREATE INDEX `nodes_by_name` ON `nodes` (`organization_id`,`name`,`id`);--> statement-breakpoint
CREATE TABLE `targets` (
	`id` text PRIMARY KEY NOT NULL,
	`organization_id` text NOT NULL,
	`name` text NOT NULL,
	`node_id` text,
	`location` text NOT NULL,
	`sealed_credentials` text,
	`created_by` text NOT NULL,
	`created_at` integer NOT NULL,
	`removed_at` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `targets_live_name` ON `targets` (`organization_id`,`name`) WHERE removed_at is null;--> statement-breakpoint
CREATE INDEX `targets_by_organization` ON `targets` (`organization_id`);--> statement-breakpoint
CREATE TABLE `deliveries` (
	`id` text PRIMARY KEY NOT NULL,
	`organization_id` text NOT NULL,
	`webhook_id` text NOT NULL,
	`alert` text NOT NULL,
	`status` text NOT NULL,
	`attempts` integer NOT NULL,
	`last_attempt_at` integer,
	`next_attempt_at` integer,
	`last_error` text,
	`revision` integer DEFAULT 0 NOT NULL
);
--> statement-breakpoint
CREATE INDEX `deliveries_by_webhook` ON `deliveries` (`webhook_id`,`id`);--> statement-breakpoint
CREATE INDEX `deliveries_by_organization` ON `deliveries` (`organization_id`);--> statement-breakpoint
CREATE TABLE `webhooks` (
	`id` text PRIMARY KEY NOT NULL,
	`organization_id` text NOT NULL,
	`name` text NOT NULL,
	`format` text NOT NULL,
	`host` text NOT NULL,
	`sealed_endpoint` text NOT NULL,
	`events` text NOT NULL,
	`enabled` integer NOT NULL,
	`created_by` text NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `webhooks_name` ON `webhooks` (`organization_id`,`name`);