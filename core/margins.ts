// Every safety margin of the hub, in seconds unless it says otherwise, each with its reason.
import { DAY, HOUR, MINUTE } from "./time.ts";

/** A client reports every few seconds. After this much silence its run counts as interrupted. */
export const RUN_LEASE = 5 * MINUTE;

/** Work that a lookup, an upload or a report leaves, such as a refused pack to delete, begins within this. */
export const TRANSFER_ALARM_DELAY = 30;

/** What an unfinished run uploaded is kept this long for the next try, which covers a weekend. */
export const RESUME_WINDOW = 3 * DAY;

/** Readers renew every 30 seconds. Short, because a reader that was killed blocks deletes this long. */
export const READ_LEASE = 2 * MINUTE;

/** Longer than any one attempt takes. A task that is still `running` then has lost its runner. */
export const TASK_LEASE = 5 * MINUTE;

/** A failure that may pass by itself. */
export const RETRY_DELAY = { first: MINUTE, longest: 6 * HOUR };

/** A failure that waits for a person to mend something. */
export const BLOCKED_DELAY = { first: 6 * HOUR, longest: DAY };

/** A task is abandoned at whichever of these comes first. */
export const MAX_TASK_ATTEMPTS = 20;
export const MAX_TASK_AGE = 30 * DAY;

/** No upload of one pack takes this long, so one that was announced and never finished is an orphan. */
export const UPLOAD_GRACE = HOUR;

/**
 * A deleted pack's name stays barred this long, and is then deleted once more: a 404 does not rule
 * out a put in flight.
 */
export const PACK_TOMBSTONE = DAY;

/** A call to a target that got no answer may land for this long. Every client gives up far sooner. */
export const STRAGGLER_WAIT = 6 * HOUR;

/** Work for an offline node starts when the node connects. This only covers a lost notice. */
export const NODE_RECHECK = HOUR;

/** A run that keeps losing its agent may be what kills it. */
export const MAX_RUN_RESTARTS = 2;

/** With the usual backoff, a volume job outlasts about half an hour without its bucket. */
export const MAX_VOLUME_RETRIES = 5;

export const RETENTION_INTERVAL = HOUR;

/** A run's packs go by a sum of the organization's other jobs that is up to this old. Its commit takes a new one. */
export const ALLOWANCE_AGE = 30;

/** A pack is rewritten when less than this share of it is live. */
export const MIN_LIVE_SHARE = 0.5;

/** Beyond this share of dead bytes in a job, its deadest packs are rewritten too. */
export const MAX_DEAD_SHARE = 0.08;

/** While a job has damage, further findings within this time raise no alert of their own. */
export const DAMAGE_ALERT_PAUSE = HOUR;

/** Slack and ntfy answer within a second. A webhook that takes longer than this is tried again. */
export const WEBHOOK_TIMEOUT = 10;

/** Deletes that stop alike on one target within this time share an alert, or a job's would send thousands. */
export const DELETE_ALERT_WINDOW = HOUR;

/** With the usual backoff, a scheduled verification outlasts about half an hour without its target. */
export const MAX_VERIFY_RETRIES = 5;
