import { expect, test } from "vitest";
import { changedJob } from "./keyring.ts";

test("a job's name stays text in a command that is offered for pasting", () => {
  expect(changedJob("cost in $US", "it is plain").message).toMatch(/ --job 'cost in \$US'$/);
});
