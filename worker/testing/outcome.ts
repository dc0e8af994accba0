import { HoldfastError } from "../../core/errors.ts";

/** `ok`, or the code of the error. */
export async function outcome(call: Promise<unknown>): Promise<string> {
  try {
    await call;
    return "ok";
  } catch (error) {
    if (error instanceof HoldfastError) return error.code;
    throw error;
  }
}

/** Sorted, since the order in which racing calls win is not fixed. */
export async function outcomes(calls: Promise<unknown>[]): Promise<string[]> {
  return (await Promise.all(calls.map(outcome))).sort();
}
