import { MAX_REPORTED_SKIPS } from "../api/constants.ts";
import type { VerifyReport } from "../api/schemas/verify.ts";
import type { VerifyProblem } from "./verify.ts";

/** As much of them as the hub keeps. */
export function abridge(problems: Omit<VerifyProblem, "raw_path">[]): VerifyReport["problems"] {
  return problems
    .slice(0, MAX_REPORTED_SKIPS)
    .map(({ path, message }) => ({ path: path.slice(0, 2000), message: message.slice(0, 500) }));
}
