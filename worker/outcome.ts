import { type ErrorBody, HoldfastError, rootMessageOf } from "../core/errors.ts";

/** An error does not keep its class across an RPC call, so it travels as a value. */
export type Outcome<Value = unknown> = { value: Value } | { error: ErrorBody } | { failure: string };

export async function outcomeOf<Value>(work: () => Value | Promise<Value>): Promise<Outcome<Value>> {
  try {
    return { value: await work() };
  } catch (error) {
    return error instanceof HoldfastError ? { error: error.toBody() } : { failure: rootMessageOf(error) };
  }
}

export function unwrap<Value>(outcome: Outcome<Value>): Value {
  if ("value" in outcome) return outcome.value;
  throw "error" in outcome ? HoldfastError.from(outcome.error) : new Error(outcome.failure);
}
