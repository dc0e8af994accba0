CREATE TABLE `alerts` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`alert` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `backoffs` (
	`work` text NOT NULL,
	`target_id` text NOT NULL,
	`failures` integer NOT NULL,
	`retry_at` integer NOT NULL,
	PRIMARY KEY(`work`, `target_id`)
);
--> statement-breakpoint
CREATE TABLE `blocks` (
	`number` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`target_id` text NOT NULL,
	`id` text NOT NULL,
	`kind` text NOT NULL,
	`pack` integer NOT NULL,
	`offset` integer NOT NULL,
	`length` integer NOT NULL,
	`raw_size` integer NOT NULL,
	`born` integer NOT NULL,
	`chunk_ids` blob NOT NULL,
	`flaw` text,
	`finding` integer,
	`stand_ins` blob,
	`is_covered` integer DEFAULT false NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `blocks_by_id` ON `blocks` (`target_id`,`id`);--> statement-breakpoint
CREATE INDEX `blocks_by_pack` ON `blocks` (`pack`);--> statement-breakpoint
CREATE INDEX `blocks_with_flaw` ON `blocks` (`number`) WHERE flaw is not null;--> statement-breakpoint
CREATE TABLE `chunks` (
	`id` blob NOT NULL,
	`block` integer NOT NULL,
	PRIMARY KEY(`id`, `block`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `commits` (
	`run_id` text PRIMARY KEY NOT NULL,
	`accepted_at` integer NOT NULL,
	`manifest` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `copies` (
	`id` text PRIMARY KEY NOT NULL,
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
	`own_bytes` integer NOT NULL,
	`expiry_approved` integer DEFAULT false NOT NULL,
	`is_sidecar_stale` integer DEFAULT false NOT NULL,
	`damage` text,
	`blanket_hold_id` integer,
	`damage_cause` text,
	`is_walked` integer DEFAULT false NOT NULL,
	`cleared_until` integer DEFAULT 0 NOT NULL,
	`harmed_as_of` integer DEFAULT 0 NOT NULL,
	`healed_as_of` integer DEFAULT 0 NOT NULL,
	`rewrite_at` integer
);
--> statement-breakpoint
CREATE INDEX `copies_by_run` ON `copies` (`run_id`);--> statement-breakpoint
CREATE INDEX `copies_by_status` ON `copies` (`status`,`target_id`);--> statement-breakpoint
CREATE INDEX `copies_to_rewrite` ON `copies` (`rewrite_at`) WHERE rewrite_at is not null;--> statement-breakpoint
CREATE INDEX `copies_approved` ON `copies` (`id`) WHERE expiry_approved;--> statement-breakpoint
CREATE INDEX `copies_with_destroy_time` ON `copies` (`id`,`destroy_at`) WHERE destroy_at is not null;--> statement-breakpoint
CREATE INDEX `copies_with_stale_sidecar` ON `copies` (`target_id`) WHERE is_sidecar_stale;--> statement-breakpoint
CREATE TABLE `deliveries` (
	`id` text PRIMARY KEY NOT NULL,
	`organization_id` text NOT NULL,
	`webhook_id` text NOT NULL,
	`alert` text NOT NULL,
	`status` text NOT NULL,
	`attempts` integer NOT NULL,
	`last_attempt_at` integer,
	`next_attempt_at` integer,
	`last_error` text
);
--> statement-breakpoint
CREATE INDEX `deliveries_by_due` ON `deliveries` (`next_attempt_at`);--> statement-breakpoint
CREATE TABLE `event_counts` (
	`owner_id` text PRIMARY KEY NOT NULL,
	`count` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `holds` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`owner` text NOT NULL,
	`blocks` blob NOT NULL
);
--> statement-breakpoint
CREATE INDEX `holds_by_owner` ON `holds` (`owner`);--> statement-breakpoint
CREATE TABLE `indexes` (
	`run_id` text PRIMARY KEY NOT NULL,
	`time_at` integer NOT NULL,
	`predecessor_id` text,
	`predecessor` text,
	`index` text,
	`patch` text,
	`export_number` integer
);
--> statement-breakpoint
CREATE INDEX `indexes_by_time` ON `indexes` (`time_at`,`run_id`);--> statement-breakpoint
CREATE TABLE `job` (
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
	`name` text NOT NULL,
	`created_at` integer NOT NULL,
	`is_overdue_alerted` integer DEFAULT false NOT NULL,
	`scheduled_until` integer NOT NULL,
	`succeeded_until` integer NOT NULL,
	`commit_count` integer DEFAULT 0 NOT NULL,
	`retention_due_at` integer,
	`pruning_due_at` integer,
	`releases` integer DEFAULT 0 NOT NULL,
	`collected` integer DEFAULT 0 NOT NULL,
	`to_compact` text DEFAULT '[]' NOT NULL,
	`verify_from` integer DEFAULT 0 NOT NULL,
	`findings` integer DEFAULT 0 NOT NULL,
	`mending` text,
	`damage_alerted_at` integer DEFAULT 0 NOT NULL,
	`key_files` text DEFAULT '{}' NOT NULL,
	`reprieve` text,
	`deletion` text
);
--> statement-breakpoint
CREATE TABLE `leases` (
	`run_id` text NOT NULL,
	`id` text NOT NULL,
	`expires_at` integer NOT NULL,
	PRIMARY KEY(`run_id`, `id`)
);
--> statement-breakpoint
CREATE TABLE `outbox` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`name` text NOT NULL,
	`row` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `packs` (
	`number` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`target_id` text NOT NULL,
	`hash` text NOT NULL,
	`state` text NOT NULL,
	`due_at` integer,
	`size` integer DEFAULT 0 NOT NULL,
	`live_bytes` integer DEFAULT 0 NOT NULL,
	`dead_bytes` integer DEFAULT 0 NOT NULL,
	`is_damaged` integer DEFAULT false NOT NULL,
	`fault` text,
	`repair_at` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `packs_hash_unique` ON `packs` (`hash`);--> statement-breakpoint
CREATE INDEX `packs_by_due` ON `packs` (`target_id`,`due_at`) WHERE due_at is not null;--> statement-breakpoint
CREATE INDEX `packs_to_repair` ON `packs` (`target_id`,`repair_at`) WHERE repair_at is not null;--> statement-breakpoint
CREATE INDEX `packs_with_waste` ON `packs` (`target_id`) WHERE dead_bytes > 0;--> statement-breakpoint
CREATE TABLE `retention_passes` (
	`created_at` integer NOT NULL,
	`deletes` integer NOT NULL
);
--> statement-breakpoint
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
	`driver` text NOT NULL,
	`options` text NOT NULL,
	`format` text,
	`dispatch_at` integer,
	`restarts` integer NOT NULL,
	`cursor` integer NOT NULL,
	`position` text,
	`starter_id` text NOT NULL,
	`idempotency_key` text,
	`is_over_quota` integer DEFAULT false NOT NULL,
	`started_ms` integer NOT NULL,
	`last_seen_ms` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `runs_by_key` ON `runs` (`idempotency_key`);--> statement-breakpoint
CREATE INDEX `runs_by_status` ON `runs` (`status`);--> statement-breakpoint
CREATE INDEX `runs_by_end` ON `runs` (`ended_at`);--> statement-breakpoint
CREATE INDEX `runs_by_kind` ON `runs` (`kind`,`id`);--> statement-breakpoint
CREATE TABLE `snapshots` (
	`run_id` text PRIMARY KEY NOT NULL,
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
	`summary` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `snapshots_by_status` ON `snapshots` (`status`,`ended_at`,`run_id`);--> statement-breakpoint
CREATE INDEX `snapshots_by_time` ON `snapshots` (`ended_at`,`run_id`);--> statement-breakpoint
CREATE INDEX `snapshots_by_expiry` ON `snapshots` (`expires_at`) WHERE expires_at is not null;--> statement-breakpoint
CREATE TABLE `stragglers` (
	`target_id` text NOT NULL,
	`run_id` text NOT NULL,
	`kind` text NOT NULL,
	`format` text NOT NULL,
	`due_at` integer NOT NULL,
	PRIMARY KEY(`target_id`, `run_id`, `kind`)
);
--> statement-breakpoint
CREATE TABLE `sync_parts` (
	`list_id` text NOT NULL,
	`number` integer NOT NULL,
	`run_id` text NOT NULL,
	`count` integer NOT NULL,
	`expires_at` integer NOT NULL,
	`part` text NOT NULL,
	PRIMARY KEY(`list_id`, `number`)
);
--> statement-breakpoint
CREATE INDEX `sync_parts_by_expiry` ON `sync_parts` (`expires_at`);--> statement-breakpoint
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
	`waits_for_reader` integer DEFAULT false NOT NULL,
	`is_expiry` integer DEFAULT false NOT NULL
);
--> statement-breakpoint
CREATE INDEX `tasks_by_run` ON `tasks` (`run_id`);--> statement-breakpoint
CREATE INDEX `tasks_by_due` ON `tasks` (`next_attempt_at`) WHERE next_attempt_at is not null;--> statement-breakpoint
CREATE TABLE `wanted_replicas` (
	`target_id` text NOT NULL,
	`run_id` text NOT NULL,
	`position` integer NOT NULL,
	`failures` integer DEFAULT 0 NOT NULL,
	PRIMARY KEY(`target_id`, `run_id`)
);
--> statement-breakpoint
CREATE INDEX `wanted_replicas_in_turn` ON `wanted_replicas` (`target_id`,`failures`,`position`);