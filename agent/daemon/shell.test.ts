import { tmpdir } from "node:os";
import { expect, test } from "vitest";
import { systemClock } from "../../core/time.ts";
import { runShell } from "./shell.ts";

const run = (command, more = {}) =>
  runShell(command, { variables: {}, cwd: tmpdir(), timeoutSeconds: 20, clock: systemClock, ...more });

test("gives the exit code and the end of a long output", async () => {
  const { failure, tail } = await run("seq 100000 >&2; exit 3");
  expect(failure).toBe("exited with code 3");
  expect(tail).toMatch(/^[\d\n]{3900,4000}100000$/);
});

test("a command that overruns is ended with all that it started", async () => {
  // The subshell speaks when it is told to end, which only a signal to the whole group does.
  const { failure, tail } = await run("(trap 'echo ended; exit' TERM; sleep 600 & wait) & wait", {
    timeoutSeconds: 2,
  });
  expect([failure, tail]).toEqual(["did not finish in 2 s", "ended"]);
});

test("one that cannot start is a failure, not a crash", async () => {
  expect((await run("true", { cwd: "/no/such/folder" })).failure).toContain("could not be started");
});
