/**
 * Work is counted, since a Worker's clock stands still while it computes. A unit is one entry
 * decoded and looked at.
 */
export const WORK_PER_REQUEST = 150_000;

/** A tree may take two subrequests, so a request stays well under a Worker's 10,000. */
export const WORK_PER_TREE = 75;

export interface PageOptions {
  cursor?: string | undefined;
  limit: number;
  /** Defaults to `WORK_PER_REQUEST`. Even with none, a request advances. */
  work?: number;
}
