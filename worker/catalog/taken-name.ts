import { HoldfastError, rootMessageOf } from "../../core/errors.ts";

/** For `catch`, after a write to the table of that kind of thing. */
export function explainTakenName(
  kind: "job" | "node" | "target" | "webhook",
  name: string,
): (error: unknown) => never {
  return (error) => {
    if (!rootMessageOf(error).includes(`UNIQUE constraint failed: ${kind}s.`)) throw error;
    throw new HoldfastError("name_taken", `There is already a ${kind} named ${JSON.stringify(name)}.`);
  };
}
