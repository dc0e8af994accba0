import { describe, expect, it } from "vitest";
import { DAY, HOUR, MINUTE } from "../time.ts";
import {
  allowedActions,
  applyAction,
  beginAttempt,
  closeTask,
  failAttempt,
  queuedTask,
} from "./transitions.ts";
import { changeUndoHours, effectiveUndoHours } from "./undo-window.ts";

const NOTE = { by: "someone", reason: "why" };
const queued = queuedTask("delete", 0, 0);
const fail = (task, kind, now, random = 0.5) =>
  failAttempt({ ...beginAttempt(task, now), started_at: 0 }, { kind, message: "No." }, now, random);

/** The waits between attempts that always fail, until the task is abandoned. */
function waits(kind, random) {
  const found = [];
  let now = 0;
  for (
    let task = fail(queued, kind, now, random);
    task.status !== "abandoned";
    task = fail(task, kind, now, random)
  ) {
    found.push(task.next_attempt_at - now);
    now = task.next_attempt_at;
  }
  return found;
}

describe("a failed attempt", () => {
  it.each([
    ["network", "retrying", MINUTE, 6 * HOUR],
    ["http", "retrying", MINUTE, 6 * HOUR],
    ["unknown", "retrying", MINUTE, 6 * HOUR],
    ["auth", "blocked", 6 * HOUR, DAY],
    ["config", "blocked", 6 * HOUR, DAY],
  ])("of kind %s is %s, and backs off with jitter", (kind, status, shortest, longest) => {
    expect(fail(queued, kind, 0)).toMatchObject({ status, last_error_kind: kind, attempts: 1 });
    const [low, high] = [waits(kind, 0), waits(kind, 0.999_999)];
    expect([low[0], high.at(-1)]).toEqual([shortest, longest]);
    expect(low).toEqual(low.toSorted((a, b) => a - b));
    expect(low).toHaveLength(19);
    for (const [index, wait] of low.entries()) expect(high[index]).toBeGreaterThan(wait);
  });

  it("abandons the task after 30 days of trying, not of waiting to begin", () => {
    const first = fail(queued, "network", 100 * DAY);
    expect(first.status).toBe("retrying");
    expect(fail(first, "network", 130 * DAY - 1).status).toBe("retrying");
    expect(fail(first, "network", 130 * DAY)).toMatchObject({ status: "abandoned", next_attempt_at: null });
  });
});

describe("a person's action", () => {
  const retrying = fail(queued, "network", 0);
  const tasks = {
    queued,
    running: beginAttempt(queued, 0),
    retrying,
    blocked: fail(queued, "auth", 0),
    abandoned: fail(retrying, "network", 31 * DAY),
    done: closeTask(retrying, "done", 0),
    ignored: applyAction(retrying, "ignore", NOTE, 0),
    cancelled: closeTask(queued, "cancelled", 0),
  };
  // From each state: retry-now, ignore, unignore, cancel. A dash is a refusal.
  const outcomes = {
    queued: "queued ignored queued cancelled",
    running: "running - running cancelled",
    retrying: "queued ignored - -",
    blocked: "queued ignored - -",
    abandoned: "queued ignored - -",
    done: "- - - -",
    ignored: "queued ignored queued -",
    cancelled: "- - - cancelled",
  };

  it.each(Object.keys(outcomes))("on a task that is %s", (status) => {
    expect(tasks[status].status).toBe(status);
    const results = ["retry-now", "ignore", "unignore", "cancel"].map((action) => {
      try {
        return applyAction(tasks[status], action, NOTE, 1).status;
      } catch (error) {
        expect(error.code).toBe("conflict");
        expect(allowedActions(tasks[status])).not.toContain(action);
        return "-";
      }
    });
    expect(results.join(" ")).toBe(outcomes[status]);
  });

  it("to retry starts both counts afresh", () => {
    const retried = applyAction(tasks.abandoned, "retry-now", NOTE, 40 * DAY);
    expect(fail(retried, "network", 40 * DAY)).toMatchObject({ status: "retrying", attempts: 1 });
  });

  it("to retry ends a cleanup's wait, and never a delete's", () => {
    const next = (kind) => applyAction(queuedTask(kind, 0, HOUR), "retry-now", NOTE, 5).next_attempt_at;
    expect([next("cleanup"), next("delete")]).toEqual([5, HOUR]);
  });
});

describe("the undo window", () => {
  const window = (hours) => ({ undo_hours: hours, earlier_undo_hours: 0, undo_lowered_at: null });

  it("is raised at once", () => {
    expect(effectiveUndoHours(changeUndoHours(window(1), 5, 0), 0)).toBe(5);
  });

  it("cannot be lowered sooner in several steps", () => {
    const lowered = [24, 1, 2, 0].reduce((current, hours) => changeUndoHours(current, hours, 0), window(48));
    expect([effectiveUndoHours(lowered, 48 * HOUR - 1), effectiveUndoHours(lowered, 48 * HOUR)]).toEqual([
      48, 0,
    ]);
  });

  it("does not start its wait again when the same value is saved", () => {
    const lowered = changeUndoHours(window(48), 0, 0);
    expect(changeUndoHours(lowered, 0, DAY)).toEqual(lowered);
  });
});
